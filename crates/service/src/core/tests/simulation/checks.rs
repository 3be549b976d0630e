//! The rules that no sequence of steps may break, written apart from the policy.

use wardroom_engine::ops::{Rights, State, reading};
use wardroom_engine::policy::{ReadAccess, Reader};
use wardroom_model::{AccountId, Affected, Body, Change, ChannelId, ChannelRecord, Entry};
use wardroom_proto::EventKind;
use wardroom_proto::api::Standing;
use wardroom_proto::key::{Area, Scope};

use super::*;

/// Gives words that show, wherever they end up, what their author's role was.
pub(super) fn words_of(author: &Authority) -> String {
    let role = if author.may_administer().is_ok() { Role::Operator } else { author.shown_role() };
    format!("(by-{role})")
}

type RightsOfPeople = BTreeMap<(AccountId, ChannelId), Rights>;

pub(super) fn rights_of_people(state: &State) -> RightsOfPeople {
    let people = state.accounts.all().filter(|it| !it.is_agent() && !it.details.revoked);
    let pairs = people.flat_map(|person| state.channels.all().map(move |it| (person, it)));
    pairs.map(|(person, it)| ((person.id, it.id), state.rights_of(person, it))).collect()
}

pub(super) fn check_that_none_was_taken(before: &RightsOfPeople, state: &State, agent: &Authority) {
    let after = rights_of_people(state);
    for (&(person, channel), had) in before {
        let has = after.get(&(person, channel)).cloned().unwrap_or_default();
        let channel = &state.channels[channel];
        // An agent may archive a channel that no person is in.
        let is_put_away = channel.settings.archived && !had.contains("belong");
        let lost: Vec<_> = had.difference(&has).collect();
        let person = &state.accounts.get(person).unwrap().nick;
        assert!(
            lost.is_empty() || is_put_away,
            "{agent:?} took {lost:?} from {person} in {channel:?}"
        );
    }
}

pub(super) fn check_that_admins_may_speak(state: &State) {
    for admin in state.accounts.all().filter(|account| account.admin) {
        for channel in state.channels.all().filter(|channel| !channel.settings.archived) {
            let rights = state.rights_of(admin, channel);
            assert!(
                rights.contains("speak") && rights.contains("join"),
                "{} is locked out of {channel:?}",
                admin.nick
            );
        }
    }
}

/// Someone to whom entries are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Recipient {
    Irc(ConnId),
    Stream(&'static str),
}

/// It follows the log as a subscription does, and asks again only when told of a change.
struct Stream {
    cursor: Seq,
    rights: Option<Reader>,
}

#[derive(Default)]
pub(super) struct Referee {
    /// These are the latest rights. They hold until the end of the next step.
    rights: Vec<(Recipient, ChannelId)>,
    /// A right covers the entries before this one.
    covers: BTreeMap<(Recipient, ChannelId), Seq>,
    authorities: BTreeMap<Recipient, Authority>,
    streams: BTreeMap<&'static str, Stream>,
}

pub(super) fn is_let_in(who: &Authority, channel: &ChannelRecord) -> bool {
    let settings = &channel.settings;
    match who {
        _ if !settings.private => true,
        Authority::Account { id, is_admin, .. } => *is_admin || settings.members.contains(id),
        Authority::Key(key) => {
            key.scopes.contains(&Scope::Area(Area::Admin)) || settings.keeper == Some(key.id)
        }
        Authority::Guest | Authority::Server => false,
    }
}

fn holders(state: &Engine) -> impl Iterator<Item = (&'static str, Authority)> {
    let names = ACCOUNTS.into_iter().map(|(name, _)| name).chain(KEYS);
    names.filter_map(|name| {
        Some((name, state.authenticate(&hash_token(&token(name)), state.tx().now().wall).ok()?))
    })
}

impl Referee {
    pub(super) fn note_rights(&mut self, Core { engine, irc, .. }: &Core) {
        let clients = irc
            .registered()
            .map(|(conn, user)| (Recipient::Irc(conn), engine.presence[user].authority.clone()));
        let streams = holders(engine).map(|(name, who)| (Recipient::Stream(name), who));
        // A guest may have logged in, spoken and left since the last check.
        let is_connected =
            |it: &Recipient| irc.registered().any(|(conn, _)| *it == Recipient::Irc(conn));
        self.authorities.retain(|it, who| *who != Authority::Guest || is_connected(it));
        let before = std::mem::take(&mut self.rights);
        for (recipient, who) in clients.chain(streams) {
            let open = engine.channels.all().filter(|channel| is_let_in(&who, channel));
            self.rights.extend(open.map(|channel| (recipient, channel.id)));
            self.authorities.insert(recipient, who);
        }
        self.covers
            .extend(before.iter().chain(&self.rights).map(|it| (*it, engine.tx().next_seq())));
    }

    fn check_read(&self, recipient: Recipient, entry: &Entry) {
        // A connection that came and went between two checks has no known rights.
        let Some(who) = self.authorities.get(&recipient) else { return };
        let parties = [entry.parties.account, entry.parties.recipient];
        let may_read = match entry.parties.channel {
            // Its sender may have joined, spoken and left between two checks.
            _ if who.account().is_some() && who.account() == entry.parties.account => true,
            Some(id) => self.covers.get(&(recipient, id)).is_some_and(|end| entry.seq() < *end),
            // A guest has no id, so one party of `None` may be any connection.
            None if matches!(recipient, Recipient::Irc(_)) && parties.contains(&None) => true,
            None => {
                who.may_administer().is_ok()
                    || (who.account().is_some() && parties.contains(&who.account()))
            }
        };
        assert!(
            may_read || entry.message().is_none(),
            "{recipient:?}, who is {who:?}, has read {entry:?}"
        );
    }

    pub(super) fn check_output(&self, output: &Output, disk: &Disk) {
        let conns = match output {
            Output::Send(conn, _) => vec![*conn],
            Output::Fanout { to, except, .. } => {
                to.iter().copied().filter(|it| Some(*it) != *except).collect()
            }
            Output::Close(_) => Vec::new(),
        };
        // A disconnection cannot be undone, so its QUIT is shown whatever the store does.
        for line in output.checked_lines().iter().filter(|line| line.verb != "QUIT") {
            let Some(id) = line.tag("msgid") else { continue };
            let id: wardroom_proto::MsgId = id.parse().unwrap();
            let entry = disk.log.get(&id.seq()).filter(|entry| entry.msgid() == id);
            let entry = entry.unwrap_or_else(|| panic!("{line:?} is not stored"));
            conns.iter().for_each(|conn| self.check_read(Recipient::Irc(*conn), entry));
        }
    }

    pub(super) fn check_commit(&mut self, commit: &Commit) {
        for stream in self.streams.values_mut() {
            let own = stream
                .rights
                .as_ref()
                .and_then(|it| it.authority().credential())
                .map(Affected::Holder);
            stream.rights.take_if(|_| {
                commit.access.iter().any(|it| *it == Affected::Everyone || Some(*it) == own)
            });
        }
        let message =
            |seq| commit.entries.iter().find(|it| it.seq() == seq).unwrap().message().unwrap();
        for change in &commit.changes {
            if let Change::Enqueue {
                seq,
                standing: Standing::Instruction | Standing::Command,
                ..
            } = change
            {
                let message = message(*seq);
                assert!(
                    matches!(message.role, Role::Operator | Role::Orchestrator),
                    "{message:?} steers"
                );
                let mut authors = message.text.split("(by-").skip(1);
                let own = format!("{})", message.role);
                let is_backed = |it: &str| it.starts_with(&own) || it.starts_with("operator)");
                assert!(
                    authors.all(is_backed),
                    "{message:?} lends its authority to another's words"
                );
            }
        }
        for entry in &commit.entries {
            if let Body::Event(event) = &entry.body
                && let EventKind::Command { verb, message: id, .. } = &event.kind
                && ["approve", "deny"].contains(&verb.as_str())
            {
                assert_eq!(
                    message(id.seq()).role,
                    Role::Operator,
                    "an agent has answered a request"
                );
            }
        }
    }

    /// The driver tells every stream of a failed commit.
    pub(super) fn forget_stream_rights(&mut self) {
        self.streams.values_mut().for_each(|stream| stream.rights = None);
    }

    /// Call this when all is stored. It shows that each put has told whose access it changes.
    pub(super) fn check_streams(&mut self, state: &Engine, disk: &Disk) {
        let head = disk.log.keys().next_back().copied().unwrap_or_default();
        let holders: BTreeMap<_, _> = holders(state).collect();
        self.streams.retain(|name, stream| {
            let is_held = holders.contains_key(name);
            assert!(is_held || stream.rights.is_none(), "{name}'s stream outlives its token");
            is_held
        });
        for (name, who) in holders {
            let fresh = reading::rights(state, &who, state.channels.all().map(|it| it.id));
            let stream = self.streams.entry(name).or_insert(Stream { cursor: head, rights: None });
            if let Some(kept) = &stream.rights {
                let mut asked = state.channels.all().filter(|it| kept.has_answer_for(it.id));
                let stale =
                    asked.find(|it| kept.may_read_channel(it) != fresh.may_read_channel(it));
                assert_eq!(stale, None, "{name}'s stream was not told of a change");
            }
            let first = Seq(std::mem::replace(&mut stream.cursor, head).0 + 1);
            let shown: Vec<_> =
                disk.log.range(first..).filter(|(_, entry)| fresh.may_read(entry)).collect();
            stream.rights = Some(fresh);
            shown
                .into_iter()
                .for_each(|(_, entry)| self.check_read(Recipient::Stream(name), entry));
        }
    }
}
