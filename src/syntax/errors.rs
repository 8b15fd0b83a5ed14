//! Says in words why a statement does not parse.

use std::ops::Range;

use pest::error::{Error, ErrorVariant, InputLocation};

use super::parser::{MAX_NESTING, Rule};
use super::statements::BLOCKS;
use super::tokens::{KEYWORDS, LINE_ENDS, Token, TokenKind, tokens};
use super::{arrays, units};
use crate::diagnostics::{Diagnostic, Span, closest, shortened};

pub(super) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("E011", format!("this is nested deeper than the limit of {MAX_NESTING} levels"))
        .at(span)
        .help("name the inner parts with `let`, `const` or `region`")
}

/// The whole numbers that touch the comma at `at` on both sides, as in `0,5`.
pub(super) fn digits_around(text: &str, at: usize) -> Option<Range<usize>> {
    let before = text[..at].trim_end_matches(|digit: char| digit.is_ascii_digit());
    let after = text[at + 1..].trim_start_matches(|digit: char| digit.is_ascii_digit());
    let range = before.len()..text.len() - after.len();
    let continues = before.ends_with(|last: char| last.is_alphabetic() || matches!(last, '.' | '_'));
    (range.start < at && range.end > at + 1 && !continues && !after.starts_with('.')).then_some(range)
}

/// `error` comes from parsing the text from the start of `statement` as a `rule`.
pub(super) fn describe(text: &str, statement: Span, rule: Rule, error: &Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let at = statement.start + offset;
    let ErrorVariant::ParsingError { positives: expected, .. } = &error.variant else {
        return too_deep(Span { start: at, end: at, ..statement });
    };
    let code = |range: Range<usize>| {
        let all = tokens(&text[range.clone()]).into_iter().filter(|token| token.kind != TokenKind::Comment);
        all.map(|token| Token { start: token.start + range.start, ..token }).collect::<Vec<_>>()
    };
    let line_end = text[at..].find(LINE_ENDS).map_or(text.len(), |length| at + length);
    let glance = text[at..line_end].char_indices().nth(200).map_or(line_end, |(length, _)| at + length);
    let (before, after) = (code(statement.start..at), code(at..glance));
    let failure = Failure { text, file: statement.file, at, rule, expected, before: &before, after: &after };
    failure
        .pasted_matrix()
        .or_else(|| failure.decimal_comma())
        .or_else(|| failure.capitalised_keyword())
        .or_else(|| failure.foreign_character())
        .or_else(|| failure.unknown_statement())
        .or_else(|| failure.mode_in_condition())
        .or_else(|| failure.missing_semicolon())
        .or_else(|| failure.implicit_product())
        .unwrap_or_else(|| failure.unexpected())
}

struct Failure<'a> {
    text: &'a str,
    file: usize,
    at: usize,
    rule: Rule,
    expected: &'a [Rule],
    /// The statement's tokens up to the failure, and those on the rest of its line.
    before: &'a [Token<'a>],
    after: &'a [Token<'a>],
}

impl Failure<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        Span { file: self.file, start: range.start, end: range.end }
    }

    fn span_of(&self, token: &Token) -> Span {
        self.span(token.start..token.end())
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn follows_operand(&self) -> bool {
        self.expects(Rule::times)
    }

    /// `[0 1; -2 -3]`, `[[0. 1.] [2. 3.]]`, and the like.
    fn pasted_matrix(&self) -> Option<Diagnostic> {
        let mut open = Vec::new();
        for (position, token) in self.before.iter().enumerate() {
            match token.text {
                "(" | "[" => open.push(position),
                ")" | "]" => drop(open.pop()),
                _ => {}
            }
        }
        let outermost = *open.iter().rev().take_while(|&&at| self.before[at].text == "[").last()?;
        let lead = self.before[..outermost].last();
        let is_literal =
            lead.is_none_or(|lead| lead.kind == TokenKind::Symbol && !"])∈□◇".contains(lead.text));
        let (last, found) = (self.before.last()?, self.after.first()?);
        let closes =
            || self.text[self.at..].split(['[', '=', '{', '}']).next().is_some_and(|rest| rest.contains(']'));
        let separates = match found.text {
            ";" => closes(),
            _ => last.end() < found.start && (found.kind != TokenKind::Symbol || found.text == "("),
        };
        // In `[[0 1] [2 3]]` the first row fails, and in `[[0] [1, 2, 3]]` a comma.
        let is_in_row =
            self.before[outermost..].windows(2).any(|pair| pair[0].text == "]" && pair[1].text == "[");
        (is_literal && (separates && self.follows_operand() || is_in_row && found.text == ","))
            .then(|| arrays::pasted(self.text, self.span(self.before[outermost].start..found.end())))
    }

    fn decimal_comma(&self) -> Option<Diagnostic> {
        let found = self.after.first().filter(|token| token.text == ",")?;
        // In `[0,5, 1]` it is the second comma that fails.
        let list = self.before.iter().rev().take_while(|token| token.text != "[");
        let earlier = list.filter(|token| token.text == "," && self.expects(Rule::close_bracket));
        let digits =
            std::iter::once(found).chain(earlier).find_map(|comma| digits_around(self.text, comma.start))?;
        let written = shortened(&self.text[digits.clone()]);
        let mut help = format!("write `{}`", written.replace(',', "."));
        if written.split(',').nth(1).is_some_and(|group| group.len() == 3) && !written.starts_with('0') {
            help += &format!(", or `{}` if the comma groups thousands", written.replace(',', "_"));
        }
        Some(
            Diagnostic::error("E003", "a decimal is written with a point, not a comma")
                .at(self.span(digits))
                .help(help),
        )
    }

    fn capitalised_keyword(&self) -> Option<Diagnostic> {
        const OPERATORS: [&str; 4] = ["always", "eventually", "not", "connect"];
        let is_among = |token: &&Token, words: &[&str]| {
            let lower = token.text.to_lowercase();
            lower != token.text && words.contains(&lower.as_str())
        };
        let would_fit = |token: &Token| {
            let quoted = Some(format!("`{}`", token.text.to_lowercase()));
            self.before.is_empty()
                || is_among(&token, &["and", "or", "until", "release", "implies", "iff"])
                || self.expected.iter().any(|&rule| in_words(rule) == quoted)
        };
        // `Always[0, 1] a` fails at the `a`, having read `Always[0, 1]` as an element.
        let word = (self.before.iter().rev().find(|token| is_among(token, &OPERATORS)))
            .or_else(|| self.before.first().filter(|token| is_among(token, KEYWORDS)))
            .or_else(|| self.after.first().filter(|token| is_among(token, KEYWORDS) && would_fit(token)))?;
        Some(
            Diagnostic::error("E005", format!("keywords are lower case, so `{}` is not one", word.text))
                .at(self.span_of(word))
                .help(format!("write `{}`", word.text.to_lowercase())),
        )
    }

    fn foreign_character(&self) -> Option<Diagnostic> {
        let found = self
            .after
            .first()
            .filter(|token| matches!(token.kind, TokenKind::Symbol | TokenKind::Percent))?;
        let character = found.text.chars().next()?;
        let number = self.before.last().filter(|last| last.kind == TokenKind::Number);
        let in_radians = number.and_then(|number| units::repair(&shortened(number.text), found.text));
        let help = match character {
            '°' if in_radians.is_some() => in_radians.as_deref()?,
            '@' if self.follows_operand() => "the matrix product is `*`",
            '\'' | '′' if self.follows_operand() => "write `transpose(...)`",
            '#' => "a comment starts with `//`",
            '%' if self.before.is_empty() => "a comment starts with `//`",
            '\\' => "write the letter or symbol itself, such as `θ` or `≤`, not its LaTeX command",
            '~' => "write `not` or `!`",
            '√' => "write `sqrt(...)`",
            '∑' => "write `sum(j in 0..N: ...)`",
            '±' => "write an interval, such as `[-1, 1]`",
            '°' => "numbers carry no units; an angle is in radians",
            '—' => "write `-` for a minus sign",
            '"' | '“' | '”' | '\'' | '‘' | '’' => {
                "only `import \"file.shs\";` takes quotes, a double one at each end"
            }
            '≤' | '≥' | '→' | '∧' | '∨' | '×' | '·' | '−' | '¬' | '□' | '◇' | '∈' => {
                return None;
            }
            '$' | '@' | '?' | '`' => "remove it",
            _ if character.is_ascii_graphic() => return None,
            _ => "remove it, or type it again in plain characters",
        };
        let message =
            format!("`{}` (U+{:04X}) has no meaning here", character.escape_debug(), character as u32);
        Some(Diagnostic::error("E006", message).at(self.span_of(found)).help(help))
    }

    fn unknown_statement(&self) -> Option<Diagnostic> {
        let (place, starts) =
            BLOCKS.iter().find(|block| block.rule == self.rule).map(|block| (block.place, block.starts))?;
        let starts_with_name = matches!(self.rule, Rule::network_member | Rule::automaton_member);
        let next_is_word = self.after.first().is_some_and(|token| token.kind == TokenKind::Word);
        let first = match self.before {
            [] => self.after.first()?,
            [only] if starts_with_name && next_is_word && !starts.contains(&only.text) => only,
            _ => return None,
        };
        let word = shortened(first.text);
        let home = BLOCKS.iter().find(|block| block.starts.contains(&first.text));
        let second = self.after.get(1).map_or("", |token| token.text);
        let (assigns, is_slope) = (second == "=", second == "/" || word.ends_with('\''));
        let help = if first.text == "}" {
            "remove it: no block is open here".into()
        } else if first.text == "let" && self.rule == Rule::item {
            "outside a subsystem, write `const`".into()
        } else if starts.contains(&"rate") && matches!(second, "->" | "→") {
            format!("a random switch is written `rate {word} -> ... = 1;`")
        } else if starts.contains(&"mode") && second == "{" && home.is_none_or(|home| home.rule != Rule::item)
        {
            format!("a mode is written `mode {word} {{ ... }}`")
        } else if let Some(home) = home {
            format!("`{word}` belongs {}", home.place)
        } else if starts.contains(&"next") && (assigns || first.text == "d") {
            "an event assigns a state as in `next(x) = x/2;`".into()
        } else if starts.contains(&"when") && first.text == "if" {
            "an event is written `when x >= 1 { next(x) = 0; }`".into()
        } else if starts.contains(&"d") && (is_slope || assigns && word.starts_with('d')) {
            "an equation is written `d(x) = drift*dt + noise*dW;`".into()
        } else if assigns && let Some(keyword) = ["let", "const"].iter().find(|word| starts.contains(word)) {
            format!("to name a value, write `{keyword} {word} = ...;`")
        } else if let Some(keyword) = closest(first.text, starts.iter().copied()) {
            format!("did you mean `{keyword}`?")
        } else {
            let mut choices: Vec<String> = starts.iter().map(|start| format!("`{start}`")).collect();
            choices.extend(starts_with_name.then(|| "a name".to_owned()));
            format!("a statement here starts with {}", alternatives(&choices))
        };
        let message = format!("`{word}` cannot start a statement {place}");
        Some(Diagnostic::error("E001", message).at(self.span_of(first)).help(help))
    }

    /// `region hot = mode on`, `from start in mode on`.
    fn mode_in_condition(&self) -> Option<Diagnostic> {
        let (last, found) = (self.before.last()?, self.after.first()?);
        let mode = match (last.text, found.text) {
            ("mode", _) if self.follows_operand() && found.kind == TokenKind::Word => last,
            ("in", "mode") => found,
            _ => return None,
        };
        let error = Diagnostic::error("E001", "a condition cannot read the mode").at(self.span_of(mode));
        Some(error.help(
            "start in a mode with `initial mode m;`; to tell modes apart, keep a state that their events set",
        ))
    }

    fn missing_semicolon(&self) -> Option<Diagnostic> {
        let last = self.before.last().filter(|_| self.expects(Rule::semicolon))?;
        let starts_statement = |token: &Token| {
            let next = self.after.get(1).map_or("", |next| next.text);
            let mut blocks =
                BLOCKS.iter().filter(|block| block.rule == self.rule || block.rule == Rule::item);
            match token.text {
                "}" => true,
                "d" | "next" => next == "(",
                "on" => next == "exit",
                word => blocks.any(|block| block.starts.contains(&word)),
            }
        };
        let on_new_line = self.text[last.end()..self.at].contains(LINE_ENDS);
        (on_new_line || self.after.first().is_none_or(starts_statement)).then(|| {
            Diagnostic::error("E001", format!("expected `;` after `{}`", shortened(last.text)))
                .label(self.span(last.end()..last.end()), "add `;` here")
        })
    }

    fn implicit_product(&self) -> Option<Diagnostic> {
        let (left, right) = (self.before.last()?, self.after.first()?);
        let is_factor = match right.kind {
            TokenKind::Word => !KEYWORDS.contains(&right.text) || left.end() == right.start,
            TokenKind::Number => left.kind != TokenKind::Number,
            _ => right.text == "(",
        };
        if !self.follows_operand() || !is_factor {
            return None;
        }
        let (first, second) = (shortened(left.text), shortened(right.text));
        let error =
            Diagnostic::error("E004", format!("an operator is missing between `{first}` and `{second}`"))
                .at(self.span(left.start..right.end()));
        let is_logic = matches!(self.before[0].text, "require" | "formula" | "from" | "region");
        let misspelt = closest(left.text, ["always", "eventually", "not"])
            .or_else(|| closest(right.text, ["until", "release", "implies", "and"]));
        let unit = units::repair(&first, right.text).filter(|_| left.kind == TokenKind::Number);
        Some(match misspelt {
            _ if unit.is_some() => error.help(unit?),
            _ if self.before.iter().rev().nth(2).is_some_and(|np| matches!(np.text, "np" | "numpy")) => error
                .help(format!(
                    "write an array as `[[0, 1], [-2, -3]]`, and a function without `{}.`",
                    self.before[self.before.len() - 3].text
                )),
            Some(keyword) if is_logic => error.help(format!("did you mean `{keyword}`?")),
            _ if is_logic && left.kind == TokenKind::Word => {
                error.help("join conditions with `and` or `or`, and write a product with `*`")
            }
            _ if matches!(self.before[0].text, "horizon" | "sample" | "every")
                && right.kind == TokenKind::Word =>
            {
                error.help(format!("numbers carry no units; a product is written `{first}*{second}`"))
            }
            _ if left.kind == TokenKind::Symbol || right.kind == TokenKind::Symbol => {
                error.help("a product is written with `*`, as in `2*(x + 1)`")
            }
            _ => error.help(format!("a product is written with `*`: `{first}*{second}`")),
        })
    }

    fn unexpected(&self) -> Diagnostic {
        let mut wanted: Vec<String> = Vec::new();
        let wants_value =
            [Rule::expression, Rule::trigger, Rule::number].into_iter().any(|rule| self.expects(rule));
        for &rule in self.expected {
            let goes_without_saying = match rule {
                Rule::open_paren | Rule::open_bracket | Rule::dot | Rule::kw_in | Rule::at_least => {
                    self.follows_operand()
                }
                Rule::colon | Rule::equals => self.follows_operand(),
                Rule::dots => self.follows_operand() && self.expects(Rule::close_bracket),
                Rule::name | Rule::interval => wants_value,
                _ => false,
            };
            if let Some(words) =
                in_words(rule).filter(|words| !goes_without_saying && !wanted.contains(words))
            {
                wanted.push(words);
            }
        }
        if self.follows_operand() || wanted.is_empty() {
            wanted.push("an operator".into());
        }
        let found = self.after.first();
        let shown =
            found.map_or("the end of the file".into(), |token| format!("`{}`", shortened(token.text)));
        let end = self.before.last().map_or(self.at, Token::end);
        let mut error =
            Diagnostic::error("E001", format!("expected {}, found {shown}", alternatives(&wanted)))
                .at(found.map_or(self.span(end..end), |token| self.span_of(token)));
        if (self.expects(Rule::close_paren) || self.expects(Rule::close_bracket))
            && let Some(opening) = self.open_bracket()
        {
            error = error.label(self.span_of(opening), "opened here");
        }
        error.help = found.and_then(|token| self.advice(token.text)).map(str::to_owned);
        error
    }

    fn open_bracket(&self) -> Option<&Token<'_>> {
        let mut open = Vec::new();
        for token in self.before {
            match token.text {
                "(" | "[" => open.push(token),
                ")" | "]" => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }

    fn is_in_interval(&self) -> bool {
        let opens = |pair: &[Token]| KEYWORDS.contains(&pair[0].text) || "∈□◇".contains(pair[0].text);
        self.before.windows(2).any(|pair| Some(&pair[1]) == self.open_bracket() && opens(pair))
    }

    /// Whether the failure follows a name that starts an argument of a call, as in `f(a, b = 1)`.
    fn names_argument(&self) -> bool {
        let [.., separator, name] = self.before else { return false };
        let opens_call = |pair: &[Token]| {
            pair[0].kind == TokenKind::Word && !KEYWORDS.contains(&pair[0].text) && pair[1].text == "("
        };
        let opening = self.open_bracket();
        let is_in_call = self.before.windows(2).any(|pair| Some(&pair[1]) == opening && opens_call(pair));
        is_in_call && matches!(separator.text, "(" | ",") && name.kind == TokenKind::Word
    }

    fn advice(&self, found: &str) -> Option<&'static str> {
        let last = self.before.last().map_or("", |token| token.text);
        let next = self.after.get(1).map_or("", |token| token.text);
        Some(match found {
            _ if self.expects(Rule::kw_rate) => "a Poisson process needs its rate: `poisson dP rate 0.1;`",
            _ if self.expects(Rule::kw_mode) && last == "initial" => "write `initial mode m;`",
            "," if self.before.first()?.text == "mode" => {
                "each mode has its own statement: `mode on; mode off;`"
            }
            "[" if self.expects(Rule::equals) && self.before.len() == 2 => {
                "leave the size out: it follows from the value"
            }
            ".." if matches!(self.before.first()?.text, "d" | "next")
                && self.expects(Rule::close_bracket) =>
            {
                "name the index, as in `d(x[k in 0..2])`"
            }
            _ if self.expects(Rule::tilde) => "a draw needs its distribution: `random n ~ normal(0, 0.1);`",
            ";" if matches!(self.before.first()?.text, "when" | "every")
                && self.expects(Rule::open_brace) =>
            {
                "say what happens: `-> mode;`, or `{ next(x) = ...; }`"
            }
            _ if last == "." && matches!(found, "*" | "/" | "^") => {
                "on vectors, `/` and `^` work element by element, and so does `diag(a)*b`"
            }
            ":" if self.open_bracket().is_some_and(|open| open.text == "[") => {
                "a range of elements is written `x[0..2]`, and excludes its end"
            }
            _ if self.before.first()?.text == "probability" && self.before.len() == 1 => {
                "write the target as `probability >= 0.99;`"
            }
            _ if (self.expects(Rule::name) || self.expects(Rule::declarator))
                && !self.expects(Rule::number)
                && KEYWORDS.contains(&found) =>
            {
                "this word is reserved; choose another name"
            }
            "=" if next == ">" => "write `implies` or `->`; for a comparison, `>=`",
            "not" if next == "in" => "write `not x in [a, b]`",
            "]" if last == "[" => "an array needs an element; for the box of a formula, write `always`",
            "<" if next == ">" && !self.follows_operand() => "write `eventually`",
            _ if self.rule == Rule::network_member
                && self.before.len() <= 2
                && self.before[0].text != "connect" =>
            {
                "an instance is `hall: Room;`, and a family `room[i in 0..N]: Room;`"
            }
            "->" if self.before[0].text == "connect" => "a wire is `connect a.input = b.output;`",
            "|" => "write an absolute value as `abs(x)`",
            "=" if self.follows_operand() && self.names_argument() => {
                "a function or formula takes its arguments by position, without their names"
            }
            "=" if self.follows_operand() => "compare with `<=` or `>=`, or write `x in [a, b]`",
            "=" | ":" if self.before.len() == 1 => "the value follows the keyword directly",
            "(" | "{" if last == "in" => "an interval is closed, `[low, high]`; `<` and `>` leave an end out",
            ")" | "]" | ".." | ";" if self.open_bracket()?.text == "[" && self.is_in_interval() => {
                "an interval is written `[low, high]`"
            }
            _ if self.expects(Rule::range)
                || self.expects(Rule::dots) && !self.expects(Rule::close_bracket) =>
            {
                "a range is written `i in 0..N`"
            }
            _ => return None,
        })
    }
}

fn in_words(rule: Rule) -> Option<String> {
    let words = match rule {
        Rule::expression | Rule::trigger | Rule::number | Rule::setting => "a value",
        Rule::name | Rule::declarator | Rule::parameter | Rule::range => "a name",
        Rule::string => "a file name in quotes",
        Rule::semicolon => "`;`",
        Rule::colon => "`:`",
        Rule::comma => "`,`",
        Rule::equals => "`=`",
        Rule::arrow => "`->`",
        Rule::tilde => "`~`",
        Rule::dots => "`..`",
        Rule::dot => "`.`",
        Rule::at_least => "`>=`",
        Rule::open_paren => "`(`",
        Rule::close_paren => "`)`",
        Rule::open_bracket | Rule::interval => "`[`",
        Rule::close_bracket => "`]`",
        Rule::open_brace | Rule::set => "`{`",
        Rule::close_brace => "`}`",
        _ => return format!("{rule:?}").strip_prefix("kw_").map(|keyword| format!("`{keyword}`")),
    };
    Some(words.into())
}

fn alternatives(choices: &[String]) -> String {
    match choices {
        [rest @ .., last] if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => choices.concat(),
    }
}
