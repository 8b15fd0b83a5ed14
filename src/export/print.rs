//! Prints functions in each language.

use super::Language;
use super::code::{Function, Statement, Type, number};
use std::collections::BTreeSet;

const WIDTH: usize = 100;

fn is_outside_name(c: char) -> bool {
    !c.is_ascii_alphanumeric() && c != '_'
}

/// The names that code uses outside its comments.
pub fn words(code: &str, language: Language) -> BTreeSet<&str> {
    let lines = code.lines().filter_map(|line| line.split(language.comment_mark()).next());
    lines.flat_map(|line| line.split(is_outside_name)).collect()
}

pub fn renamed(code: &str, rename: impl Fn(&str) -> Option<String>) -> String {
    let piece = |piece: &str| {
        let word = piece.trim_end_matches(is_outside_name);
        rename(word).map_or_else(|| piece.to_owned(), |name| name + &piece[word.len()..])
    };
    code.split_inclusive(is_outside_name).map(piece).collect()
}

/// Whole-line comments. Nothing that could end one, or join the next line to it, gets through: no
/// line break, no backslash, no `?` for a trigraph, and no character that reorders text.
pub fn comment(text: &str, indent: &str, language: Language) -> String {
    let harmless = |c: char| match c {
        '\\' | '?' => '_',
        _ if c.is_whitespace() => ' ',
        _ if c.is_ascii_graphic() || c.is_alphanumeric() || "−×·≤≥¬∧∨→□◇".contains(c) => c,
        _ => '_',
    };
    let text: String = text.chars().map(harmless).collect();
    let margin = format!("{indent}{} ", language.comment_mark());
    let hanging = format!("{margin}{}", " ".repeat(text.len() - text.trim_start().len()));
    wrapped(&text, &margin, &hanging)
}

fn wrapped(text: &str, first: &str, later: &str) -> String {
    let (mut lines, mut line, mut started) = (String::new(), first.to_owned(), false);
    for word in text.split(' ') {
        if started && line.chars().count() + word.chars().count() > WIDTH {
            lines += std::mem::replace(&mut line, later.to_owned()).trim_end();
            lines.push('\n');
        }
        started |= !word.is_empty();
        line = line + word + " ";
    }
    lines + line.trim_end() + "\n"
}

pub fn body(function: &Function, language: Language) -> String {
    let mut printer = Printer { language, text: String::new(), indent: "    ".to_owned() };
    function.body.iter().for_each(|statement| printer.statement(statement));
    match (&function.result, language) {
        (Some((_, value)), Language::Rust) => printer.line("", value, ""),
        (Some((_, value)), _) => printer.statement(&Statement::Return(Some(value.clone()))),
        (None, Language::Python) if function.body.is_empty() => printer.line("", "pass", ""),
        (None, _) => {}
    }
    printer.text
}

fn table(name: &str, values: &[f64], language: Language) -> String {
    let list: String = values.iter().map(|&value| number(value) + ", ").collect();
    let (list, length) = (wrapped(list.trim_end(), "    ", "    "), values.len());
    let table = match language {
        Language::C => format!("static const double {name}[{length}] = {{\n{list}}};\n"),
        Language::Rust => format!("static {name}: [f64; {length}] = [\n{list}];\n"),
        Language::Python => format!("{name} = (\n{list})\n"),
    };
    table + language.gap()
}

pub fn function(function: &Function, language: Language) -> String {
    let (body, name) = (body(function, language), &function.name);
    let used = words(&body, language);
    let unused = |name: &str| !used.contains(name);
    let declare = |&(name, of): &(&str, Type)| match language {
        Language::C => format!("{}{name}", language.type_name(of)),
        Language::Rust if unused(name) => format!("_{name}: {}", language.type_name(of)),
        _ => format!("{name}: {}", language.type_name(of)),
    };
    let parameters = function.parameters.iter().map(declare).collect::<Vec<_>>().join(", ");
    let result = function.result.as_ref().map(|(of, _)| language.type_name(*of));
    let definition = match language {
        Language::C => {
            let ignored = function.parameters.iter().filter(|(name, _)| unused(name));
            let ignored: String = ignored.map(|(name, _)| format!("    (void){name};\n")).collect();
            format!("static {}{name}({parameters}) {{\n{ignored}{body}}}\n", result.unwrap_or("void "))
        }
        Language::Rust => {
            let result = result.map(|result| format!(" -> {result}")).unwrap_or_default();
            format!("fn {name}({parameters}){result} {{\n{body}}}\n")
        }
        Language::Python => format!("def {name}({parameters}) -> {}:\n{body}", result.unwrap_or("None")),
    };
    let tables: String = function.tables.iter().map(|(name, values)| table(name, values, language)).collect();
    tables + &comment(&function.comment, "", language) + &definition
}

struct Printer {
    language: Language,
    text: String,
    indent: String,
}

impl Printer {
    /// Breaks `value` over several lines where it is long.
    fn line(&mut self, before: &str, value: &str, after: &str) {
        let long = self.indent.len() + before.len() + value.len() + after.len() > WIDTH;
        let text = if long && self.language == Language::Python {
            format!("{before}({value}){after}")
        } else {
            format!("{before}{value}{after}")
        };
        self.text += &wrapped(&text, &self.indent, &format!("{}        ", self.indent));
    }

    fn trial(&self, body: &[Statement]) -> String {
        let mut printer = Self { language: self.language, text: String::new(), indent: String::new() };
        body.iter().for_each(|statement| printer.statement(statement));
        printer.text
    }

    fn block(&mut self, keyword: &str, head: &str, body: &[Statement]) {
        match self.language {
            Language::C => self.line(&format!("{keyword} ("), head, ") {"),
            Language::Rust => self.line(&format!("{keyword} "), head, " {"),
            Language::Python => self.line(&format!("{keyword} "), head, ":"),
        }
        self.indent += "    ";
        body.iter().for_each(|statement| self.statement(statement));
        self.indent.truncate(self.indent.len() - 4);
        if self.language != Language::Python {
            self.line("", "}", "");
        }
    }

    fn statement(&mut self, statement: &Statement) {
        let language = self.language;
        let end = if language == Language::Python { "" } else { ";" };
        match statement {
            Statement::Comment(text) => self.text += &comment(text, &self.indent, language),
            Statement::Constant(name, of, value) | Statement::Variable(name, of, value) => {
                let (fixed, of) = (matches!(statement, Statement::Constant(..)), language.type_name(*of));
                let before = match language {
                    Language::C => format!("{}{of}{name} = ", if fixed { "const " } else { "" }),
                    Language::Rust => format!("let {}{name}: {of} = ", if fixed { "" } else { "mut " }),
                    Language::Python => format!("{name} = "),
                };
                self.line(&before, value, end);
            }
            Statement::Assign(target, value) => self.line(&format!("{target} = "), value, end),
            Statement::Increase(target, value) => self.line(&format!("{target} += "), value, end),
            Statement::Call(call) => self.line("", call, end),
            Statement::Return(Some(value)) => self.line("return ", value, end),
            Statement::Return(None) => self.line("", "return", end),
            Statement::If(condition, body) => self.block("if", condition, body),
            Statement::While(condition, body) => self.block("while", condition, body),
            Statement::Rows(std::ops::Range { start, end }, body) => {
                let head = match language {
                    Language::C => format!("size_t i = {start}; i < {end}; i++"),
                    Language::Rust if words(&self.trial(body), language).contains("i") => {
                        format!("i in {start}..{end}")
                    }
                    Language::Rust => format!("_ in {start}..{end}"),
                    Language::Python => format!("i in range({start}, {end})"),
                };
                self.block("for", &head, body);
            }
        }
    }
}
