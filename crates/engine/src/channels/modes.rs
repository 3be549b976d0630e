//! Reading, applying and spelling changes to a channel's modes.

use wardroom_model::{ChannelModes, Listed};
use wardroom_proto::Timestamp;

use crate::identity::Speaker;
use crate::policy::limits::MAX_LIST_ENTRIES;
use crate::policy::{Refusal, masks};

/// How many changes with an argument one request may make.
pub const MAX_CHANGES: usize = 4;
pub const MAX_KEY_BYTES: usize = 32;
pub(crate) const MAX_MASK_BYTES: usize = 150;

#[derive(Debug, Clone, PartialEq)]
pub struct ModeChange {
    pub is_adding: bool,
    pub letter: char,
    pub argument: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum ModeError {
    #[error("{0} is not a mode here")]
    Unknown(char),
    #[error("the mode {0} needs an argument")]
    NoArgument(char),
    #[error("{1}")]
    BadArgument(char, &'static str),
    #[error("{0} is not a nick")]
    BadNick(String),
    #[error("the list is full, so {0} was not added")]
    ListFull(String),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

impl From<ModeError> for Refusal {
    fn from(error: ModeError) -> Self {
        match error {
            ModeError::Refused(refusal) => refusal,
            other => Self::invalid(other),
        }
    }
}

impl ModeChange {
    pub(crate) fn with(is_adding: bool, letter: char, argument: impl ToString) -> Self {
        Self { is_adding, letter, argument: Some(argument.to_string()) }
    }

    /// Reads letters such as `+b-v`, and gives each the argument that it takes.
    pub fn parse_all(letters: &str, arguments: &[&str]) -> Vec<Self> {
        let mut arguments = arguments.iter().take(MAX_CHANGES);
        let mut is_adding = true;
        let mut changes = Vec::new();
        for letter in letters.chars() {
            if matches!(letter, '+' | '-') {
                is_adding = letter == '+';
                continue;
            }
            let takes_argument = "beIkov".contains(letter) || (letter == 'l' && is_adding);
            let argument = takes_argument.then(|| arguments.next()).flatten();
            changes.push(Self { is_adding, letter, argument: argument.map(ToString::to_string) });
        }
        changes
    }

    /// Spells changes as IRC does: the letters, then their arguments.
    pub fn words(changes: &[Self], show_key: bool) -> Vec<String> {
        let mut words = vec![String::new()];
        let mut sign = None;
        for Self { is_adding, letter, argument } in changes {
            if sign.replace(is_adding) != Some(is_adding) {
                words[0].push(if *is_adding { '+' } else { '-' });
            }
            words[0].push(*letter);
            words.extend(if *letter == 'k' && !show_key {
                Some("*".into())
            } else {
                argument.clone()
            });
        }
        words
    }

    /// Applies a change that is not about a member's rank, and gives it as it is to be shown.
    pub(crate) fn apply(
        &self,
        modes: &mut ChannelModes,
        by: &Speaker,
        now: Timestamp,
    ) -> Result<Self, ModeError> {
        let Self { is_adding, letter, .. } = *self;
        let is_agent = by.authority.is_agents_account();
        let before = modes.words(true);
        let word = |text: &str, max_bytes, otherwise| {
            let is_word = (1..=max_bytes).contains(&text.len())
                && !text.starts_with(':')
                && !text.contains([' ', ',']);
            is_word.then(|| text.to_owned()).ok_or(ModeError::BadArgument(letter, otherwise))
        };
        let argument = match (letter, self.argument.as_deref()) {
            (_, Some(mask)) if let Some(list) = modes.list_mut(letter) => {
                let mask = masks::complete(&word(mask, MAX_MASK_BYTES, "That is not a mask")?);
                match list.iter().position(|entry| entry.mask.eq_ignore_ascii_case(&mask)) {
                    Some(index) if !is_adding => {
                        by.authority.may_unlist(letter, &list[index])?;
                        list.remove(index);
                    }
                    Some(index) => list[index].by_agent &= is_agent,
                    None if is_adding => add_entry(list, &mask, by, now)?,
                    None => {}
                }
                return Ok(Self::with(is_adding, letter, mask));
            }
            ('k', Some(key)) if is_adding => {
                modes.key = Some(word(key, MAX_KEY_BYTES, "A key is one short word")?);
                modes.key.clone()
            }
            ('k', _) if !is_adding => {
                modes.key = None;
                Some("*".into())
            }
            ('l', limit) if limit.is_some() || !is_adding => {
                let parse = |text: &str| text.parse().ok().filter(|limit: &u32| *limit > 0);
                let invalid = ModeError::BadArgument(letter, "A limit is a positive number");
                modes.limit = limit.map(|text| parse(text).ok_or(invalid)).transpose()?;
                modes.limit.map(|limit| limit.to_string())
            }
            _ => {
                *modes.flag(letter).ok_or(ModeError::NoArgument(letter))? = is_adding;
                None
            }
        };
        // A person takes an agent's mode over by setting it again, and an agent takes over nothing.
        if !is_agent || modes.words(true) != before {
            modes.set_by_agent.retain(|other| other != letter);
            modes.set_by_agent.extend((is_agent && is_adding).then_some(letter));
        }
        Ok(Self { is_adding, letter, argument })
    }
}

fn add_entry(
    list: &mut Vec<Listed>,
    mask: &str,
    by: &Speaker,
    now: Timestamp,
) -> Result<(), ModeError> {
    if list.len() >= by.authority.share_of(MAX_LIST_ENTRIES) {
        return Err(ModeError::ListFull(mask.into()));
    }
    list.push(Listed {
        mask: mask.into(),
        set_by: by.nick.clone(),
        set_at: now,
        expires_at: None,
        by_agent: by.authority.is_agents_account(),
    });
    Ok(())
}

/// Adds a mute that ends by itself, and tells whether it is new. One that is there already is
/// lengthened, and never shortened.
pub(crate) fn mute_until(
    modes: &mut ChannelModes,
    mask: &str,
    by: &Speaker,
    now: Timestamp,
    end: Timestamp,
) -> Result<bool, Refusal> {
    if let Some(old) = modes.bans.iter_mut().find(|ban| ban.mask.eq_ignore_ascii_case(mask)) {
        old.by_agent = false;
        old.expires_at = old.expires_at.map(|old| old.max(end));
        return Ok(false);
    }
    add_entry(&mut modes.bans, mask, by, now)
        .map_err(|_| Refusal::Conflict("the channel's ban list is full".into()))?;
    if let Some(new) = modes.bans.last_mut() {
        new.expires_at = Some(end);
    }
    Ok(true)
}
