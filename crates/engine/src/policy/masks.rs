//! Ban masks: `nick!user@host` with `*` and `?`, `R:account`, and either behind `m:` to mute.

use wardroom_model::Listed;
use wardroom_proto::Nick;
use wildmatch::WildMatch;

use super::Authority;

const MUTE: &str = "m:";
const ACCOUNT: &str = "R:";

/// Someone, as a mask sees them.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) source: &'a str,
    pub(crate) account: Option<&'a Nick>,
    pub(crate) is_person: bool,
}

pub fn glob(pattern: &str, text: &str) -> bool {
    WildMatch::new(&pattern.to_ascii_lowercase()).matches(&text.to_ascii_lowercase())
}

/// Where nicks can change, an account is muted by its name.
pub(crate) fn mute(nick: &Nick, by_account: bool) -> String {
    if by_account { format!("{MUTE}{ACCOUNT}{nick}") } else { format!("{MUTE}{nick}!*@*") }
}

/// Fills in the parts that a mask leaves out.
pub(crate) fn complete(mask: &str) -> String {
    if let Some(muted) = mask.strip_prefix(MUTE).filter(|rest| !rest.starts_with(MUTE)) {
        return [MUTE, &complete(muted)].concat();
    }
    match (mask.contains('!'), mask.contains('@')) {
        (true, true) => mask.into(),
        _ if mask.starts_with(ACCOUNT) => mask.into(),
        (true, false) => format!("{mask}@*"),
        (false, true) => format!("*!{mask}"),
        (false, false) => format!("{mask}!*@*"),
    }
}

impl<'a> Subject<'a> {
    pub(crate) fn new(source: &'a str, who: &'a Authority) -> Self {
        Self { source, account: who.account_name(), is_person: who.is_person() }
    }

    fn masks_in(self, list: &[Listed]) -> impl Iterator<Item = &str> {
        list.iter().filter(move |it| !(it.by_agent && self.is_person)).map(|it| it.mask.as_str())
    }

    fn matches(self, mask: &str) -> bool {
        match mask.strip_prefix(ACCOUNT) {
            Some(name) => self.account.is_some_and(|account| glob(name, account.as_str())),
            None => glob(mask, self.source),
        }
    }

    /// Whether a ban or a mute with this mask is about the subject.
    pub(crate) fn is_named_by(self, mask: &str) -> bool {
        self.matches(mask.strip_prefix(MUTE).unwrap_or(mask))
    }

    pub(crate) fn is_on(self, list: &[Listed]) -> bool {
        self.masks_in(list).any(|mask| !mask.starts_with(MUTE) && self.matches(mask))
    }

    pub(crate) fn is_on_mutes_of(self, list: &[Listed]) -> bool {
        self.masks_in(list)
            .filter_map(|mask| mask.strip_prefix(MUTE))
            .any(|mask| self.matches(mask))
    }
}

#[test]
fn a_short_mask_is_completed() {
    let masks = ["ann", "*@host", "ann!u", "R:ann", "m:ann", "m:R:ann"].map(complete);
    assert_eq!(masks, ["ann!*@*", "*!*@host", "ann!u@*", "R:ann", "m:ann!*@*", "m:R:ann"]);
}
