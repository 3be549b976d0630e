//! Whom a text addresses.

use crate::{Nick, Role};

/// A word that may address someone. Whether it does depends on who exists.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Mention<'a> {
    /// A whole word that could be a nick.
    Nick(Nick),
    /// Some of the channel's members.
    Group(Group<'a>),
}

impl Mention<'_> {
    /// Whether it names someone with this nick and role.
    pub fn includes(&self, nick: &Nick, role: Role) -> bool {
        match self {
            Self::Nick(named) => named == nick,
            Self::Group(group) => group.includes(nick, role),
        }
    }
}

/// A group address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group<'a> {
    /// `@all`.
    All,
    /// `@worker`, `@workers` and the like.
    Role(Role),
    /// `@claude-*`.
    Prefix(&'a str),
}

impl Group<'_> {
    /// Whether a member with this nick and role is in the group.
    pub fn includes(self, nick: &Nick, role: Role) -> bool {
        match self {
            Self::All => true,
            Self::Role(wanted) => role == wanted,
            Self::Prefix(prefix) => {
                nick.as_str().get(..prefix.len()).is_some_and(|s| s.eq_ignore_ascii_case(prefix))
            }
        }
    }
}

/// Every candidate address in `text`, in order. Strip IRC formatting first.
pub fn mentions(text: &str) -> impl Iterator<Item = Mention<'_>> {
    text.split(|c| !joins_word(c)).filter_map(classify)
}

/// Splits `ann: text`, `ann, text` or `@ann text` into the address and the rest.
pub fn leading_address(text: &str) -> Option<(Mention<'_>, &str)> {
    let text = text.trim_start();
    let (word, rest) = text.split_at(text.find(|c| !joins_word(c))?);
    let rest = rest.strip_prefix([':', ',']).or_else(|| rest.strip_prefix(char::is_whitespace))?;
    Some((classify(word)?, rest.trim_start()))
}

/// The rest of a text that starts by addressing `nick`.
pub fn after_address<'a>(text: &'a str, nick: &Nick) -> Option<&'a str> {
    match leading_address(text)? {
        (Mention::Nick(first), rest) if first == *nick => Some(rest),
        _ => None,
    }
}

/// Path separators, dots and `@` join, so that `src/ann.rs` and `ann@example.org` are one word.
#[inline]
fn joins_word(c: char) -> bool {
    // CJK prose has no spaces, so its letters must part words.
    const FIRST_CJK: char = '\u{2e80}';
    c.is_ascii_alphanumeric()
        || matches!(c, '-' | '_' | '.' | '/' | '\\' | '@' | '*')
        || (('\u{80}'..FIRST_CJK).contains(&c) && c.is_alphanumeric())
}

fn classify(word: &str) -> Option<Mention<'_>> {
    let word = word.trim_end_matches('.');
    let unemphasized = word.trim_start_matches('*');
    let closing_stars = &word[..word.len() - unemphasized.len()];
    let word = unemphasized.strip_suffix(closing_stars).unwrap_or(unemphasized);
    let Some(name) = word.strip_prefix('@') else {
        return Nick::checked(word).map(Mention::Nick);
    };
    group(name).map(Mention::Group).or_else(|| Nick::checked(name).map(Mention::Nick))
}

fn group(name: &str) -> Option<Group<'_>> {
    if let Some(prefix) = name.strip_suffix('*') {
        return Nick::checked(prefix).map(|_| Group::Prefix(prefix));
    }
    if name.eq_ignore_ascii_case("all") {
        return Some(Group::All);
    }
    let singular = name.strip_suffix(['s', 'S']).unwrap_or(name);
    [Role::Operator, Role::Orchestrator, Role::Worker, Role::Observer]
        .into_iter()
        .find(|role| singular.eq_ignore_ascii_case(role.as_str()))
        .map(Group::Role)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn addresses(text: &str, nick: &str) -> bool {
        let nick: Nick = nick.parse().unwrap();
        mentions(text).any(|mention| mention.includes(&nick, Role::Worker))
    }

    #[test]
    fn a_whole_word_addresses() {
        for text in [
            "ann: go",
            "@ann",
            "ANN, go",
            "thanks ann.",
            "do not deploy, ann wait",
            "(ann)",
            "`ann`",
            "**ann** look",
            "ann's turn",
            "first\nann",
            "请ann看看",
        ] {
            assert!(addresses(text, "ann"), "{text:?}");
        }
    }

    #[test]
    fn part_of_a_word_does_not() {
        for text in
            ["ann2", "src/ann.rs", "ann.rs", "ann-b", "joann", "ann@x.org", "x@ann", "anné", "ann/"]
        {
            assert!(!addresses(text, "ann"), "{text:?}");
        }
        assert!(!addresses("@ann", "ann2"));
    }

    #[test]
    fn groups_need_their_at_sign() {
        for text in ["@all", "hi @Workers.", "@worker:", "@claude-*", "**@claude-***"] {
            assert!(addresses(text, "claude-api"), "{text:?}");
        }
        for text in ["all workers", "@operators", "@codex-*", "claude-*", "@*", "me@all"] {
            assert!(!addresses(text, "claude-api"), "{text:?}");
        }
    }
}
