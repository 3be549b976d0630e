//! Numeric replies, and the one place where errors become them.

use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::State;
use wardroom_engine::policy::{Barrier, Refusal};
use wardroom_proto::irc::LineBuilder;

use crate::context::Context;

macro_rules! numerics {
    ($($name:ident = $code:literal,)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Numeric { $($name,)+ }

        impl Numeric {
            fn code(self) -> &'static str {
                match self { $(Self::$name => $code,)+ }
            }
        }
    };
}

numerics! {
    Welcome = "001",
    YourHost = "002",
    Created = "003",
    MyInfo = "004",
    ISupport = "005",
    UserModeIs = "221",
    LuserClient = "251",
    LuserOp = "252",
    LuserUnknown = "253",
    LuserChannels = "254",
    LuserMe = "255",
    LocalUsers = "265",
    GlobalUsers = "266",
    Away = "301",
    UserHost = "302",
    IsOn = "303",
    Unaway = "305",
    NowAway = "306",
    WhoisUser = "311",
    WhoisServer = "312",
    WhoisOperator = "313",
    WhowasUser = "314",
    EndOfWho = "315",
    WhoisIdle = "317",
    EndOfWhois = "318",
    WhoisChannels = "319",
    WhoisSpecial = "320",
    List = "322",
    ListEnd = "323",
    ChannelModeIs = "324",
    CreationTime = "329",
    WhoisAccount = "330",
    NoTopic = "331",
    Topic = "332",
    TopicWhoTime = "333",
    WhoisBot = "335",
    InviteList = "336",
    EndOfInviteList = "337",
    Inviting = "341",
    InvexList = "346",
    EndOfInvexList = "347",
    ExceptList = "348",
    EndOfExceptList = "349",
    Version = "351",
    WhoReply = "352",
    NamReply = "353",
    WhoxReply = "354",
    EndOfNames = "366",
    BanList = "367",
    EndOfBanList = "368",
    EndOfWhowas = "369",
    Info = "371",
    Motd = "372",
    EndOfInfo = "374",
    MotdStart = "375",
    EndOfMotd = "376",
    YoureOper = "381",
    Time = "391",
    NoSuchNick = "401",
    NoSuchChannel = "403",
    CannotSendToChan = "404",
    TooManyChannels = "405",
    WasNoSuchNick = "406",
    TooManyTargets = "407",
    NoOrigin = "409",
    InvalidCapCmd = "410",
    NoRecipient = "411",
    NoTextToSend = "412",
    InputTooLong = "417",
    UnknownCommand = "421",
    NoNicknameGiven = "431",
    ErroneusNickname = "432",
    NicknameInUse = "433",
    UserNotInChannel = "441",
    NotOnChannel = "442",
    UserOnChannel = "443",
    NotRegistered = "451",
    NeedMoreParams = "461",
    AlreadyRegistered = "462",
    PasswdMismatch = "464",
    ChannelIsFull = "471",
    UnknownMode = "472",
    InviteOnlyChan = "473",
    BannedFromChan = "474",
    BadChannelKey = "475",
    BanListFull = "478",
    NoPrivileges = "481",
    ChanOPrivsNeeded = "482",
    UserModeUnknown = "501",
    UsersDontMatch = "502",
    HelpNotFound = "524",
    CannotSendToUser = "531",
    InvalidModeParam = "696",
    HelpStart = "704",
    HelpText = "705",
    EndOfHelp = "706",
    MonOnline = "730",
    MonOffline = "731",
    MonList = "732",
    EndOfMonList = "733",
    MonListFull = "734",
    LoggedIn = "900",
    SaslSuccess = "903",
    SaslFail = "904",
    SaslTooLong = "905",
    SaslAborted = "906",
    SaslAlready = "907",
    SaslMechs = "908",
}

/// Why an IRC command failed.
#[derive(Debug)]
pub(crate) enum CommandError {
    Refused(Refusal),
    /// A fault that only IRC has: its numeric, what it is about, and its text.
    Protocol(Numeric, Vec<String>, String),
    /// An IRCv3 standard reply: its verb, code and context, and its text.
    Standard(Vec<String>, String),
}

impl CommandError {
    pub(crate) fn new(numeric: Numeric, text: impl Into<String>) -> Self {
        Self::with(numeric, &[], text)
    }

    pub(crate) fn about(numeric: Numeric, subject: &str, text: impl Into<String>) -> Self {
        Self::with(numeric, &[subject], text)
    }

    pub(crate) fn with(numeric: Numeric, subjects: &[&str], text: impl Into<String>) -> Self {
        Self::Protocol(numeric, subjects.iter().copied().map(Into::into).collect(), text.into())
    }

    pub(crate) fn no_nick() -> Self {
        Self::new(Numeric::NoNicknameGiven, "No nickname given")
    }

    pub(crate) fn standard(verb: &str, code: &str, context: &[&str], text: &str) -> Self {
        let params = [verb, code].into_iter().chain(context.iter().copied());
        Self::Standard(params.map(Into::into).collect(), text.into())
    }

    /// A post's refusal names its target, so that a client shows it in the right window.
    pub(crate) fn of_post(target: &str, refusal: Refusal) -> Self {
        let numeric = match refusal {
            Refusal::NoSuchNick(_) | Refusal::NoSuchChannel(_) => return refusal.into(),
            _ if target.contains('#') => Numeric::CannotSendToChan,
            _ => Numeric::CannotSendToUser,
        };
        Self::about(numeric, target, refusal.to_string())
    }
}

impl From<Refusal> for CommandError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl<E: AsRef<State>> Context<'_, E> {
    /// Starts a line from the server whose first parameter is the connection's nick.
    pub(crate) fn addressed(&self, conn: ConnId, verb: &str) -> LineBuilder {
        LineBuilder::new(&self.irc.settings.server_name, verb).param(self.nick_of(conn))
    }

    pub(crate) fn numeric(&self, conn: ConnId, numeric: Numeric) -> LineBuilder {
        self.addressed(conn, numeric.code())
    }

    pub(crate) fn reply(&mut self, conn: ConnId, numeric: Numeric, params: &[&str], text: &str) {
        let line = params.iter().fold(self.numeric(conn, numeric), LineBuilder::param);
        self.send(conn, line.text(text));
    }

    /// Programs get this form, and so does a refusal that has no numeric.
    pub(crate) fn refuse_by_code(&mut self, conn: ConnId, verb: &str, refusal: &Refusal) {
        let code = refusal.code().to_ascii_uppercase();
        self.report(conn, verb, &CommandError::standard(verb, &code, &[], &refusal.to_string()));
    }

    pub(crate) fn report(&mut self, conn: ConnId, verb: &str, error: &CommandError) {
        match error {
            CommandError::Refused(refusal) => self.refuse(conn, verb, refusal),
            CommandError::Standard(params, text) => {
                let line = LineBuilder::new(&self.irc.settings.server_name, "FAIL");
                self.send(conn, params.iter().fold(line, LineBuilder::param).text(text));
            }
            CommandError::Protocol(numeric, subject, text) => {
                let line = subject.iter().fold(self.numeric(conn, *numeric), LineBuilder::param);
                self.send(conn, line.text(text));
            }
        }
    }

    pub(crate) fn refuse(&mut self, conn: ConnId, verb: &str, refusal: &Refusal) {
        let text = refusal.to_string();
        let (numeric, subject) = match refusal {
            Refusal::NoSuchNick(nick) => (Numeric::NoSuchNick, nick.as_str()),
            Refusal::NickTaken(nick) => (Numeric::NicknameInUse, nick.as_str()),
            Refusal::NoSuchChannel(name) => (Numeric::NoSuchChannel, name.as_str()),
            Refusal::NotInChannel(name) => (Numeric::NotOnChannel, name.as_str()),
            Refusal::NotChannelOperator(name) => (Numeric::ChanOPrivsNeeded, name.as_str()),
            Refusal::TooManyChannels { channel, .. } => {
                (Numeric::TooManyChannels, channel.as_str())
            }
            Refusal::NotAMember(nick, name) => {
                let subjects = [nick.as_str(), name.as_str()];
                return self.reply(conn, Numeric::UserNotInChannel, &subjects, &text);
            }
            Refusal::KeptOut(name, Barrier::Ban) => (Numeric::BannedFromChan, name.as_str()),
            Refusal::KeptOut(name, Barrier::Invitation) | Refusal::Archived(name) => {
                (Numeric::InviteOnlyChan, name.as_str())
            }
            Refusal::KeptOut(name, Barrier::Key) => (Numeric::BadChannelKey, name.as_str()),
            Refusal::KeptOut(name, Barrier::Full) => (Numeric::ChannelIsFull, name.as_str()),
            other => return self.refuse_by_code(conn, verb, other),
        };
        self.reply(conn, numeric, &[subject], &text);
    }
}
