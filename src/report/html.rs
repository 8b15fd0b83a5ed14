//! Markup that keeps text from the model as text.

pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\'' => escaped += "&#39;",
            '\n' | '\t' => escaped.push(c),
            // These would be invisible, or would reorder what the reader sees.
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => escaped.push('\u{fffd}'),
            _ if c.is_control() => escaped.push('\u{fffd}'),
            _ => escaped.push(c),
        }
    }
    escaped
}

pub fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

/// Plain text in which backquotes mark code.
pub fn prose(text: &str) -> String {
    text.split('`').enumerate().map(|(k, part)| if k % 2 == 1 { code(part) } else { escape(part) }).collect()
}

pub fn list(sentences: &[String]) -> String {
    let items: String = sentences.iter().map(|sentence| format!("<li>{}</li>\n", prose(sentence))).collect();
    format!("<ul>{items}</ul>")
}

/// The cells are markup.
pub fn table(class: &str, head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let head: String = head.iter().map(|cell| format!("<th>{cell}</th>")).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    let rows: String = rows.into_iter().map(row).collect();
    format!("<table class=\"{class}\"><thead><tr>{head}</tr></thead>\n<tbody>{rows}</tbody></table>\n")
}

/// The cells are text, and the first row is the head.
pub fn text_table(class: &str, rows: &[impl AsRef<[String]>]) -> String {
    let mut rows = rows.iter().map(|row| row.as_ref().iter().map(|cell| escape(cell)).collect::<Vec<_>>());
    let head = rows.next().unwrap_or_default();
    table(class, &head.iter().map(String::as_str).collect::<Vec<_>>(), rows)
}

/// Drawings side by side, over a legend and a caption. All three are markup.
pub fn figure(drawings: &[String], legend: &str, caption: &str) -> String {
    format!(
        "<figure><div class=\"panels\">{}</div>{legend}<figcaption>{caption}</figcaption></figure>\n",
        drawings.concat()
    )
}

pub fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<section><h2>{title}</h2>\n{body}</section>\n") }
}

/// A whole page about `file`. The last three are markup.
pub fn page(file: &str, kind: &str, subtitle: &str, body: &str, footer: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\"><title>{title}: {kind}</title>\n<style>\n{style}</style></head>\n\
         <body><h1>{title}</h1><p class=\"subtitle\">{subtitle}</p>\n{body}\
         <footer>Made by shsc {version}. {footer}</footer></body></html>\n",
        title = escape(file),
        style = include_str!("style.css"),
        version = env!("CARGO_PKG_VERSION"),
    )
}
