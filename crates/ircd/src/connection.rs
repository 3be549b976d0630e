//! An IRC connection's life: opening, reading lines, timing out and closing.

use std::net::IpAddr;
use std::time::Duration;

use wardroom_engine::identity::{ConnId, UserId};
use wardroom_engine::ops::{self, State};
use wardroom_proto::irc::{Framer, LineBuilder};

use crate::caps::Caps;
use crate::commands::{OpenBatch, Registration, Sasl};
use crate::context::Context;
use crate::irc::{Irc, Job, JobResult, Peer};
use crate::labels::Capture;
use crate::outputs::Output;

const TIME_TO_REGISTER: Duration = Duration::from_secs(60);
const SILENCE_BEFORE_PING: Duration = Duration::from_secs(90);
const SILENCE_BEFORE_CLOSE: Duration = Duration::from_secs(150);

/// How much a connection may send ahead while it waits for a [`Job`].
const MAX_UNREAD_BYTES: usize = 256 * 1024;

pub(crate) struct Connection {
    pub(crate) ip: IpAddr,
    pub(crate) caps: Caps,
    pub(crate) phase: Phase,
    /// It has this until it has logged in.
    pub(crate) sasl: Option<Box<Sasl>>,
    pub(crate) batch: Option<Box<OpenBatch>>,
    input: Framer,
    /// Until it registers, this stays the time when it connected.
    last_heard: Duration,
    pinged: bool,
    pub(crate) waits_for_job: bool,
    /// The response so far to a labelled command that waits for its job.
    pub(crate) capture: Option<Box<Capture>>,
    hung_up: bool,
}

pub(crate) enum Phase {
    Registering(Box<Registration>),
    Registered(UserId),
}

impl Irc {
    pub(crate) fn user_of(&self, conn: ConnId) -> Option<UserId> {
        match self.conns.get(conn)?.phase {
            Phase::Registered(user) => Some(user),
            Phase::Registering(_) => None,
        }
    }

    pub(crate) fn caps_of(&self, conn: ConnId) -> Caps {
        self.conns.get(conn).map(|conn| conn.caps).unwrap_or_default()
    }

    pub(crate) fn start_job(&mut self, id: ConnId, job: Job) {
        if let Some(conn) = self.conns.get_mut(id) {
            conn.waits_for_job = true;
            self.jobs.push((id, job));
        }
    }
}

impl<E: AsRef<State>> Context<'_, E> {
    pub(crate) fn nick_of(&self, conn: ConnId) -> &str {
        let nick = self.irc.conns.get(conn).and_then(|conn| match &conn.phase {
            Phase::Registering(registration) => registration.nick.as_ref(),
            Phase::Registered(user) => self.state().presence.get(*user).map(|user| &user.nick),
        });
        nick.map_or("*", |nick| nick.as_str())
    }

    /// Closes a connection, and tells the engine nothing.
    pub(crate) fn close(&mut self, id: ConnId, reason: &str) {
        self.send(id, LineBuilder::new("", "ERROR").text(reason));
        if let Some(capture) = self.irc.capture.take_if(|capture| capture.conn == id) {
            self.irc.send_captured(capture);
        }
        self.irc.monitors.clear(id);
        let Some(conn) = self.irc.conns.remove(id) else { return };
        self.irc.outputs.push(Output::Close(id));
        match self.irc.conns_per_ip.get_mut(&conn.ip) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.irc.conns_per_ip.remove(&conn.ip),
        }
        if let Phase::Registered(user) = conn.phase {
            self.forget_audiences(user);
        }
    }
}

impl Context<'_> {
    pub(crate) fn connect(&mut self, conn: ConnId, Peer { ip, certificate }: Peer) {
        let connection = Connection {
            ip,
            caps: Caps::default(),
            phase: Phase::Registering(Box::default()),
            sasl: Some(Sasl::new(certificate).into()),
            batch: None,
            input: Framer::default(),
            last_heard: self.irc.now.uptime,
            pinged: false,
            waits_for_job: false,
            capture: None,
            hung_up: false,
        };
        self.irc.conns.insert(conn, connection);
        let count = self.irc.conns_per_ip.entry(ip).or_default();
        *count += 1;
        let limit = self.irc.settings.connections_per_ip;
        if limit != 0 && *count > limit {
            let reason = format!("Too many connections from your address; the limit is {limit}");
            self.disconnect(conn, &reason);
        }
    }

    pub(crate) fn receive(&mut self, id: ConnId, bytes: Vec<u8>) {
        let Some(conn) = self.irc.conns.get_mut(id) else { return };
        if matches!(conn.phase, Phase::Registered(_)) {
            conn.last_heard = self.irc.now.uptime;
            conn.pinged = false;
        }
        conn.input.push(bytes);
        if conn.waits_for_job && conn.input.buffered() > MAX_UNREAD_BYTES {
            return self.disconnect(id, "Too much input sent ahead");
        }
        self.read_lines(id);
    }

    pub(crate) fn hang_up(&mut self, id: ConnId) {
        if let Some(conn) = self.irc.conns.get_mut(id) {
            conn.hung_up = true;
            self.read_lines(id);
        }
    }

    pub(crate) fn finish_job(&mut self, id: ConnId, result: JobResult) {
        let Some(conn) = self.irc.conns.get_mut(id) else { return };
        conn.waits_for_job = false;
        self.irc.capture = conn.capture.take().map(|capture| *capture);
        match result {
            JobResult::PasswordChecked { check, is_correct } => {
                self.finish_password_check(id, check, is_correct);
            }
            JobResult::Read(purpose, entries) => self.finish_read(id, purpose, entries),
            JobResult::Posted(result) => self.finish_keyed_post(id, result),
        }
        self.irc.end_capture();
        self.read_lines(id);
    }

    /// Runs buffered lines until none is left or the connection has to wait.
    pub(crate) fn read_lines(&mut self, id: ConnId) {
        let Some(conn) = self.irc.conns.get_mut(id) else { return };
        let mut input = std::mem::take(&mut conn.input);
        while let Some(conn) = self.irc.conns.get(id).filter(|conn| !conn.waits_for_job) {
            if self.irc.is_full(self.engine) {
                self.irc.stalled.push(id);
                break;
            }
            match input.next_line() {
                Some(line) => self.run_line(id, line),
                None if conn.hung_up => self.disconnect(id, "Connection closed"),
                None => break,
            }
        }
        if let Some(conn) = self.irc.conns.get_mut(id) {
            conn.input = input;
        }
    }

    /// Closes a connection, and ends its user unless something else keeps that online.
    pub(crate) fn disconnect(&mut self, conn: ConnId, reason: &str) {
        let user = self.irc.user_of(conn);
        self.close(conn, reason);
        if let Some(user) = user {
            ops::presence::detach(&mut self.step(), user, conn, reason);
        }
    }

    pub(crate) fn disconnect_all(&mut self, reason: &str) {
        // Closing first spares everyone the others' QUITs.
        for conn in self.irc.conns.keys().collect::<Vec<_>>() {
            self.close(conn, reason);
        }
        ops::server::shut_down(&mut self.step(), reason);
    }

    pub(crate) fn expire(&mut self) {
        let mut quiet = Vec::new();
        let mut expired = Vec::new();
        for (id, conn) in &mut self.irc.conns {
            let silence = self.irc.now.uptime.saturating_sub(conn.last_heard);
            match conn.phase {
                Phase::Registering(_) if silence >= TIME_TO_REGISTER => {
                    expired.push((id, "Registration timed out"));
                }
                _ if conn.pinged && silence >= SILENCE_BEFORE_CLOSE => {
                    expired.push((id, "Ping timeout"));
                }
                _ if !conn.pinged && silence >= SILENCE_BEFORE_PING => {
                    conn.pinged = true;
                    quiet.push(id);
                }
                _ => {}
            }
        }
        for conn in quiet {
            self.send(conn, LineBuilder::new("", "PING").text(&self.irc.settings.server_name));
        }
        for (conn, reason) in expired {
            self.disconnect(conn, reason);
        }
        ops::presence::expire(&mut self.step());
    }
}
