use std::borrow::Cow;

use smallvec::SmallVec;

/// One parsed line, borrowed from its text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Line<'a> {
    /// The tags as they came, without the leading `@`.
    pub raw_tags: &'a str,
    /// The source, without the leading `:`.
    pub source: Option<&'a str>,
    /// The command or numeric, in the case it came in.
    pub verb: &'a str,
    /// The parameters, the trailing one included.
    pub params: SmallVec<[&'a str; 4]>,
}

impl<'a> Line<'a> {
    /// Parses a line that has no CR LF. Gives `None` if it holds no command.
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut rest = text.trim_start_matches(' ');
        let raw_tags = take_prefixed(&mut rest, '@').unwrap_or_default();
        let source = take_prefixed(&mut rest, ':');
        let verb = take_word(&mut rest);
        let mut params = SmallVec::new();
        while !rest.is_empty() {
            if let Some(trailing) = rest.strip_prefix(':') {
                params.push(trailing);
                break;
            }
            params.push(take_word(&mut rest));
        }
        (!verb.is_empty()).then_some(Self { raw_tags, source, verb, params })
    }

    /// The parameter at `index`.
    pub fn param(&self, index: usize) -> Option<&'a str> {
        self.params.get(index).copied()
    }

    /// Every tag with its unescaped value, which is empty if it has none.
    pub fn tags(&self) -> impl Iterator<Item = (&'a str, Cow<'a, str>)> + use<'a> {
        self.raw_tags.split(';').filter(|tag| !tag.is_empty()).map(|tag| {
            let (key, value) = tag.split_once('=').unwrap_or((tag, ""));
            (key, unescape(value))
        })
    }

    /// The value of a tag. Of several with one key, the last counts.
    pub fn tag(&self, key: &str) -> Option<Cow<'a, str>> {
        self.tags().filter(|(name, _)| *name == key).last().map(|(_, value)| value)
    }
}

fn take_word<'a>(rest: &mut &'a str) -> &'a str {
    let (word, after) = rest.split_once(' ').unwrap_or((rest, ""));
    *rest = after.trim_start_matches(' ');
    word
}

fn take_prefixed<'a>(rest: &mut &'a str, prefix: char) -> Option<&'a str> {
    *rest = rest.strip_prefix(prefix)?;
    Some(take_word(rest))
}

fn unescape(value: &str) -> Cow<'_, str> {
    if !value.contains('\\') {
        return value.into();
    }
    let mut plain = String::with_capacity(value.len());
    let mut chars = value.chars();
    while let Some(c) = chars.next() {
        if c != '\\' {
            plain.push(c);
            continue;
        }
        plain.extend(chars.next().map(|escaped| match escaped {
            ':' => ';',
            's' => ' ',
            'r' => '\r',
            'n' => '\n',
            other => other,
        }));
    }
    plain.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_is_found() {
        let line = Line::parse(r"@a=1\s2\:\\;+b;a2=x\ :n!u@h privmsg  #c  :hi :there ").unwrap();
        assert_eq!((line.source, line.verb), (Some("n!u@h"), "privmsg"));
        assert_eq!(line.params[..], ["#c", "hi :there "]);
        assert_eq!(line.tag("a").unwrap(), r"1 2;\");
        assert_eq!(line.tag("+b").unwrap(), "");
        assert_eq!(line.tag("a2").unwrap(), "x");
    }

    #[test]
    fn an_empty_trailing_parameter_counts() {
        assert_eq!(Line::parse("TOPIC #c :").unwrap().params[..], ["#c", ""]);
        assert_eq!(Line::parse("TOPIC #c ").unwrap().params[..], ["#c"]);
    }

    #[test]
    fn a_line_needs_a_verb() {
        for text in ["", "  ", "@a=b", ":source", "@a :source "] {
            assert_eq!(Line::parse(text), None, "{text:?}");
        }
    }
}
