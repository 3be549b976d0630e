//! Asking about the server, and the welcome that it volunteers.

use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{ChannelName, Nick};

use super::history::MAX_HISTORY;
use super::message::MAX_TARGETS;
use super::mode::{MAX_CHANGES, MAX_KEY_BYTES};
use super::monitor::MAX_MONITORED;
use super::session::{MAX_AWAY_BYTES, MAX_REALNAME_BYTES};
use super::{COMMANDS, Client, Outcome};
use crate::core::membership::{MAX_CHANNELS_EACH, MAX_LIST_ENTRIES, MAX_TOPIC_BYTES};
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core};

const VERSION: &str = concat!("wardroom-", env!("CARGO_PKG_VERSION"));
const MAX_TOKENS_PER_LINE: usize = 13;

const MOTD: [&str; 2] = [
    "Mention an agent by its nick to steer it, or say \"NICK: !help\".",
    "HELP lists this server's commands.",
];

impl Core {
    pub(super) fn welcome(&mut self, conn: ConnId) {
        let (server, network) = (&self.settings.server_name, &self.settings.network_name);
        let start = |numeric| self.numeric(conn, numeric);
        let lines = [
            start(Numeric::Welcome).text(format!("Welcome to {network}, {}", self.nick_of(conn))),
            start(Numeric::YourHost).text(format!("Your host is {server}, running {VERSION}")),
            start(Numeric::Created).text(format!("This server started at {:.0}", self.started)),
            start(Numeric::MyInfo)
                .param(server)
                .param(VERSION)
                .param("Biow")
                .param("CIbeiklmnostv")
                .param("Ibeklov")
                .end(),
        ];
        self.send_all(conn, &lines);
        self.send_supported(conn);
        self.send_counts(conn, false);
        self.send_motd(conn);
    }

    fn send_supported(&mut self, conn: ConnId) {
        let tokens = format!(
            "ACCOUNTEXTBAN=R AWAYLEN={MAX_AWAY_BYTES} BOT=B CASEMAPPING=ascii CHANLIMIT=#:{MAX_CHANNELS_EACH} \
             CHANMODES=Ibe,k,l,Cimnst CHANNELLEN={channel} CHANTYPES=# CHATHISTORY={MAX_HISTORY} ELIST=MNU \
             EXCEPTS EXTBAN=,Rm INVEX KEYLEN={MAX_KEY_BYTES} \
             MAXLIST=I:{MAX_LIST_ENTRIES},b:{MAX_LIST_ENTRIES},e:{MAX_LIST_ENTRIES} MODES={MAX_CHANGES} \
             MONITOR={MAX_MONITORED} MSGREFTYPES=msgid,timestamp NAMELEN={MAX_REALNAME_BYTES} \
             NETWORK={network} NICKLEN={nick} PREFIX=(ov)@+ STATUSMSG=@+ \
             TARGMAX=JOIN:,KICK:,LIST:,NAMES:,NOTICE:{MAX_TARGETS},PART:,PRIVMSG:{MAX_TARGETS},TAGMSG:{MAX_TARGETS},WHOIS:1,WHOWAS:1 \
             TOPICLEN={MAX_TOPIC_BYTES} WHOX",
            channel = ChannelName::MAX_BYTES,
            network = self.settings.network_name,
            nick = Nick::MAX_BYTES,
        );
        let tokens = tokens.split(' ').chain(self.settings.utf8_only.then_some("UTF8ONLY"));
        for some in tokens.collect::<Vec<_>>().chunks(MAX_TOKENS_PER_LINE) {
            self.reply(conn, Numeric::ISupport, some, "are supported by this server");
        }
    }

    /// The welcome leaves out what takes a walk over every user, since thousands may log in at once.
    fn send_counts(&mut self, conn: ConnId, in_full: bool) {
        let (users, most) = (self.state.users.len(), self.state.most_users.to_string());
        if in_full {
            let invisible = self.state.users.values().filter(|user| user.profile.invisible).count();
            let text = format!(
                "There are {} users and {invisible} invisible on 1 servers",
                users - invisible
            );
            self.reply(conn, Numeric::LuserClient, &[], &text);
            let opers = self.state.users.values().filter(|user| user.profile.oper).count();
            let unknown =
                self.state.conns.keys().filter(|conn| self.user_of(*conn).is_none()).count();
            self.reply(conn, Numeric::LuserOp, &[&opers.to_string()], "IRC operators online");
            self.reply(
                conn,
                Numeric::LuserUnknown,
                &[&unknown.to_string()],
                "unregistered connections",
            );
            self.reply(
                conn,
                Numeric::LuserChannels,
                &[&self.state.channels.len().to_string()],
                "channels formed",
            );
        }
        self.reply(conn, Numeric::LuserMe, &[], &format!("I have {users} clients and 0 servers"));
        for (numeric, scope) in [(Numeric::LocalUsers, "local"), (Numeric::GlobalUsers, "global")] {
            self.reply(
                conn,
                numeric,
                &[&users.to_string(), &most],
                &format!("Current {scope} users {users}, max {most}"),
            );
        }
    }

    fn send_motd(&mut self, conn: ConnId) {
        self.reply(
            conn,
            Numeric::MotdStart,
            &[],
            &format!("- {} message of the day -", self.settings.server_name),
        );
        MOTD.iter().for_each(|text| self.reply(conn, Numeric::Motd, &[], text));
        self.reply(conn, Numeric::EndOfMotd, &[], "End of MOTD");
    }
}

pub(super) fn motd(core: &mut Core, client: Client, _: &Line) -> Outcome {
    core.send_motd(client.conn);
    Ok(())
}

pub(super) fn lusers(core: &mut Core, client: Client, _: &Line) -> Outcome {
    core.send_counts(client.conn, true);
    Ok(())
}

pub(super) fn version(core: &mut Core, client: Client, _: &Line) -> Outcome {
    let line = core
        .numeric(client.conn, Numeric::Version)
        .param(VERSION)
        .param(&core.settings.server_name);
    core.send(client.conn, LineBuilder::text(line, ""));
    core.send_supported(client.conn);
    Ok(())
}

pub(super) fn time(core: &mut Core, client: Client, _: &Line) -> Outcome {
    let line = core.numeric(client.conn, Numeric::Time).param(&core.settings.server_name);
    core.send(client.conn, line.text(format!("{:.0}", core.now.wall)));
    Ok(())
}

pub(super) fn info(core: &mut Core, client: Client, _: &Line) -> Outcome {
    core.reply(
        client.conn,
        Numeric::Info,
        &[],
        &format!("{VERSION}: coding agents and people in the same channels"),
    );
    core.reply(client.conn, Numeric::EndOfInfo, &[], "End of INFO");
    Ok(())
}

pub(super) fn help(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let subject = line.param(0).unwrap_or("index").to_ascii_uppercase();
    let start = |numeric| core.numeric(client.conn, numeric).param(&subject);
    let body = match COMMANDS.iter().find(|command| command.verb == subject) {
        Some(command) => {
            vec![start(Numeric::HelpText).text(format!("{subject} {}", command.usage))]
        }
        None if subject == "INDEX" => {
            start(Numeric::HelpText).word_lines(COMMANDS.iter().map(|command| command.verb))
        }
        None => {
            return Err(Failure::about(
                Numeric::HelpNotFound,
                &subject,
                "There is no such command",
            ));
        }
    };
    let (first, last) =
        (start(Numeric::HelpStart).text("Help"), start(Numeric::EndOfHelp).text("End of HELP"));
    core.send_all(client.conn, &[vec![first], body, vec![last]].concat());
    Ok(())
}
