//! Compiles the regexes that ShiViz takes, which are JavaScript's.

use std::str::Chars;

use regex::{Regex, RegexBuilder};

use crate::{error::Result, interop::import::errors::syntax};

/// `role` names the regex in an error. `^` and `$` match at each line, as in ShiViz.
pub fn compile(javascript: &str, role: &str) -> Result<Regex> {
    RegexBuilder::new(&translate(javascript)).multi_line(true).build().map_err(|error| {
        // The lines above the last draw the translated regex, which the user never wrote.
        let error = error.to_string();
        let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        let hint = "JavaScript's syntax is read, apart from look-around and back-references";
        syntax(format!("the {role} is not valid: {cause}"), hint)
    })
}

fn translate(javascript: &str) -> String {
    let (mut rest, mut out) = (javascript.chars(), String::new());
    while let Some(c) = rest.next() {
        match c {
            '\\' => out += &escape(&mut rest, false).text(),
            '[' => class(&mut rest, &mut out),
            '{' => match repetition(rest.as_str()) {
                Some(counts) => {
                    out += &format!("{{{counts}}}");
                    rest.nth(counts.len());
                }
                None => out += r"\{",
            },
            '}' | ']' => out += &Element::Char(c).text(),
            _ => out.push(c),
        }
    }
    out
}

/// The `2`, `2,` or `2,5` that `after_brace` starts with. Any other brace stands for itself.
fn repetition(after_brace: &str) -> Option<&str> {
    let end = after_brace.find(|c: char| !c.is_ascii_digit() && c != ',')?;
    let counts = &after_brace[..end];
    let well_formed = !counts.is_empty() && !counts.starts_with(',');
    (well_formed && counts.matches(',').count() < 2 && after_brace[end..].starts_with('}'))
        .then_some(counts)
}

enum Element {
    Char(char),
    /// Already in the `regex` crate's syntax.
    Other(String),
}

impl Element {
    fn text(self) -> String {
        match self {
            Self::Char(c) => regex::escape(c.encode_utf8(&mut [0; 4])),
            Self::Other(text) => text,
        }
    }
}

/// What follows a backslash.
fn escape(rest: &mut Chars<'_>, in_class: bool) -> Element {
    let other = |text: &str| Element::Other(text.to_owned());
    let Some(c) = rest.next() else { return other(r"\") };
    let before_line_feed = rest.as_str().starts_with(r"\n");
    let mut code = |digits: usize| {
        let code = u32::from_str_radix(rest.as_str().get(..digits)?, 16).ok()?;
        char::from_u32(code).inspect(|_| _ = rest.nth(digits - 1))
    };
    match c {
        'd' => other("[0-9]"),
        'D' => other("[^0-9]"),
        'w' => other("[0-9A-Za-z_]"),
        'W' => other("[^0-9A-Za-z_]"),
        'b' if in_class => Element::Char('\x08'),
        'b' | 'B' if !in_class => Element::Other(format!(r"(?-u:\{c})")),
        // The compiler refuses the back-references among these by name.
        's' | 'S' | 'k' | '1'..='9' => Element::Other(format!(r"\{c}")),
        // Line endings are `\n` by now, so a regex written for CRLF must do without the CR.
        'r' if !in_class && before_line_feed => other(""),
        'r' => Element::Char('\r'),
        'n' => Element::Char('\n'),
        't' => Element::Char('\t'),
        'f' => Element::Char('\x0C'),
        'v' => Element::Char('\x0B'),
        '0' => Element::Char('\0'),
        'x' => Element::Char(code(2).unwrap_or(c)),
        'u' => Element::Char(code(4).unwrap_or(c)),
        _ => Element::Char(c),
    }
}

/// What follows a `[`. JavaScript has no nested classes and no set operators.
fn class(rest: &mut Chars<'_>, out: &mut String) {
    for (whole, meaning) in [("^]", r"[\s\S]"), ("]", r"[^\s\S]")] {
        if let Some(after) = rest.as_str().strip_prefix(whole) {
            *rest = after.chars();
            return out.push_str(meaning);
        }
    }
    out.push('[');
    if rest.as_str().starts_with('^') {
        out.extend(rest.next());
    }
    let element =
        |c, rest: &mut Chars<'_>| if c == '\\' { escape(rest, true) } else { Element::Char(c) };
    while let Some(c) = rest.next() {
        if c == ']' {
            return out.push(c);
        }
        let first = element(c, rest);
        let mut ahead = rest.clone();
        if let (Element::Char(_), Some('-'), Some(c)) = (&first, ahead.next(), ahead.next())
            && c != ']'
            && let last @ Element::Char(_) = element(c, &mut ahead)
        {
            *out += &format!("{}-{}", first.text(), last.text());
            *rest = ahead;
        } else {
            *out += &first.text();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn javascript_regexes_match_what_they_match_in_javascript() {
        let cases = [
            (r"{.*}", r#"a {"a":1} b"#, r#"{"a":1}"#),
            (r"(\d{1,3}\.){2}\d{2}", "x1.22.333", "1.22.33"),
            (r"a{,2}", "aa a{,2}", "a{,2}"),
            (r"\<\w+\>", "é <ab>", "<ab>"),
            (r"[\w-.]+", "é a-b.c,", "a-b.c"),
            (r"[[a&&]+]", "b[a&]", "[a&]"),
            (r"[+--]+", "a+,-.", "+,-"),
            (r"a[^]b", "a\nb", "a\nb"),
            (r"\/\\ \A\x41\u00e9", r"/\ AAé", r"/\ AAé"),
            (r"a\r\n^b$", "a\nb\nc", "a\nb"),
        ];
        for (regex, text, expected) in cases {
            let found = compile(regex, "regex").unwrap().find(text).map(|it| it.as_str());
            assert_eq!(found, Some(expected), "{regex}");
        }
    }

    #[test]
    fn look_around_is_refused_by_name() {
        let error = compile("a(?=b)", "regex").unwrap_err().to_string();
        assert!(error.starts_with("the regex is not valid: look-around"), "{error}");
    }
}
