//! What the simulated IRC clients do.

use super::*;

const CAPS: [&str; 4] = [
    "",
    "batch labeled-response echo-message",
    "draft/multiline batch extended-join",
    "draft/chathistory draft/read-marker draft/message-redaction",
];

const LINES: &[&str] = &[
    "PRIVMSG $CHAN :hello $WORDS",
    "PRIVMSG $CHAN :$NICK: do it, @all $WORDS",
    "PRIVMSG $CHAN :$NICK: !stop",
    "PRIVMSG $CHAN :$NICK: !approve $ASK",
    "PRIVMSG $NICK,@$CHAN :psst $WORDS",
    "@label=x;+wardroom/key=$KEY PRIVMSG $CHAN :keyed",
    "BATCH +b draft/multiline $CHAN\n@batch=b PRIVMSG $CHAN :one\n@batch=b PRIVMSG $CHAN :two\nBATCH -b",
    "@+typing=active TAGMSG $CHAN",
    "JOIN $CHAN",
    "@label=j JOIN $CHAN,$CHAN key",
    "PART $CHAN",
    "KICK $CHAN $NICK",
    "INVITE $NICK $CHAN",
    "TOPIC $CHAN :news",
    "MODE $CHAN +o-v $NICK $NICK",
    "MODE $CHAN +b m:$NICK",
    "MODE $CHAN +ik key",
    "MODE $CHAN -ikb key m:$NICK",
    "MODE $CHAN +b $NICK",
    "MODE $CHAN +b *!*@wardroom",
    "MODE $CHAN +bb R:$NICK m:*!operator@*",
    "MODE $CHAN -bb *!*@wardroom $NICK",
    "MODE $CHAN +eI $NICK $NICK",
    "MODE $CHAN -eI $NICK $NICK",
    "MODE $CHAN -o+v $NICK $NICK",
    "MODE $CHAN +msCl 1",
    "MODE $CHAN -mslnt",
    "MODE $CHAN +ntl 3",
    "OPER boss :boss's secret",
    "KILL $NICK :enough",
    "WALLOPS :listen",
    "MODE $NICK +iw",
    "NICK $NICK",
    "AWAY :lunch",
    "SETNAME :Someone",
    "MONITOR + $NICK",
    "MARKREAD $CHAN timestamp=2027-01-01T00:00:00.000Z",
    "REDACT $CHAN $MSG",
    "@label=h CHATHISTORY LATEST $CHAN * 5",
    "WHO $CHAN\nWHOIS $NICK\nNAMES $CHAN\nLIST\nWHOWAS $NICK",
    "CAP REQ :-message-tags",
    "PING x",
    "QUIT",
];

impl World {
    fn login(&mut self) -> String {
        let (name, _) = self.pick(&ACCOUNTS);
        sasl(name, &token(name))
    }

    /// One that has shown an admin's password acts as that admin.
    fn actor_on(&self, conn: ConnId) -> Authority {
        let user = self.core.irc.registered().find(|(own, _)| *own == conn);
        let user = user
            .map(|(_, user)| &self.core.engine.presence[user])
            .filter(|it| !it.is_oper || !it.is_bot());
        user.map_or(Authority::Guest, |user| user.authority.clone())
    }

    fn input(&mut self, conn: ConnId, input: Input) {
        self.act(&self.actor_on(conn), |core| core.handle(conn, input));
    }

    pub(super) fn connect(&mut self) {
        let conn = self.ids.insert(());
        self.open.push(conn);
        let ip = [127, 0, 0, self.ids.len() as u8 % 30].into();
        self.input(conn, Input::Connected(Peer { ip, certificate: None }));
        let caps = self.pick(&CAPS);
        let login = if self.dice.u8(..6) > 0 { self.login() } else { String::new() };
        let hello = format!(
            "CAP REQ :sasl message-tags {caps}\nNICK $NICK\nUSER u 0 * :u\n{login}\nCAP END\nJOIN $CHAN\n"
        );
        let hello = self.fill(&hello, &Authority::Guest);
        self.input(conn, Input::Received(hello.into()));
    }

    pub(super) fn lose_connection(&mut self) {
        let Some(conn) = self.dice.choice(self.open.iter().copied()) else { return };
        let loss = if self.dice.bool() { Input::HungUp } else { Input::Broken("Write error") };
        self.input(conn, loss);
    }

    pub(super) fn send_line(&mut self) {
        let Some(conn) = self.dice.choice(self.open.iter().copied()) else { return };
        // A line that waits behind a job may be said by someone who has logged in meanwhile, and
        // one with an admin's password has two authorities.
        let is_unclear = self.jobs.iter().any(|(own, _)| *own == conn)
            || self.actor_on(conn) == Authority::Guest;
        let template = self.pick(LINES).replace("$WORDS", if is_unclear { "" } else { "$WORDS" });
        let line = if self.dice.u8(..30) == 0 {
            self.login()
        } else {
            self.fill(&template, &self.actor_on(conn))
        } + "\r\n";
        let (start, end) = line.as_bytes().split_at(self.dice.usize(..line.len()));
        [start, end].into_iter().for_each(|part| self.input(conn, Input::Received(part.into())));
    }

    pub(super) fn finish_job(&mut self) {
        let Some(index) = self.dice.choice(0..self.jobs.len()) else { return };
        let (conn, job) = self.jobs.remove(index);
        let mut actor = self.actor_on(conn);
        let result = match job {
            Job::CheckPassword(check, password) => {
                // The lines that waited run as whoever this turns out to be.
                actor = Authority::Guest;
                let is_correct = match &check.challenge.proof {
                    Proof::Password(own) => own == password.expose(),
                    passphrase => secrets::verify(passphrase, &password),
                };
                JobResult::PasswordChecked { check, is_correct }
            }
            Job::Read(purpose, lookups) => JobResult::Read(purpose, Ok(self.disk.look_up(lookups))),
            Job::PostOnce(_, post) => {
                let mut posted = Err(Refusal::Unauthenticated);
                self.perform(&actor, |step| {
                    posted = post.apply(step).map(|entry| entry.msgid());
                    Ok(())
                });
                JobResult::Posted(posted)
            }
        };
        self.act(&actor, |core| core.handle(conn, Input::JobDone(result.into())));
    }
}
