//! An IRC connection's life: opening, reading lines, timing out and closing.

use std::net::IpAddr;
use std::time::Duration;

use wardroom_proto::irc::{Framer, LineBuilder};

use super::caps::Caps;
use super::commands::{Login, OpenBatch, Sasl};
use super::labels::Capture;
use super::state::UserId;
use super::{ConnId, Core, Job, JobResult, Output, Peer};

const TIME_TO_REGISTER: Duration = Duration::from_secs(60);
const SILENCE_BEFORE_PING: Duration = Duration::from_secs(90);
const SILENCE_BEFORE_CLOSE: Duration = Duration::from_secs(150);

/// How much a connection may send ahead while it waits for a [`Job`].
const MAX_UNREAD_BYTES: usize = 256 * 1024;

pub(super) struct Connection {
    pub(super) ip: IpAddr,
    pub(super) caps: Caps,
    pub(super) phase: Phase,
    /// Until it has logged in.
    pub(super) sasl: Option<Box<Sasl>>,
    pub(super) batch: Option<Box<OpenBatch>>,
    input: Framer,
    /// Until it registers, this stays the time when it connected.
    last_heard: Duration,
    pinged: bool,
    pub(super) waits_for_job: bool,
    /// The response so far to a labelled command that waits for its job.
    pub(super) capture: Option<Box<Capture>>,
    hung_up: bool,
}

pub(super) enum Phase {
    Registering(Box<Login>),
    Registered(UserId),
}

impl Core {
    pub(super) fn user_of(&self, conn: ConnId) -> Option<UserId> {
        match self.state.conns.get(conn)?.phase {
            Phase::Registered(user) => Some(user),
            Phase::Registering(_) => None,
        }
    }

    pub(super) fn caps_of(&self, conn: ConnId) -> Caps {
        self.state.conns.get(conn).map(|conn| conn.caps).unwrap_or_default()
    }

    pub(super) fn nick_of(&self, conn: ConnId) -> &str {
        let nick = self.state.conns.get(conn).and_then(|conn| match &conn.phase {
            Phase::Registering(login) => login.nick.as_ref(),
            Phase::Registered(user) => self.state.users.get(*user).map(|user| &user.nick),
        });
        nick.map_or("*", |nick| nick.as_str())
    }

    pub(super) fn connect(&mut self, conn: ConnId, Peer { ip, certificate }: Peer) {
        let connection = Connection {
            ip,
            caps: Caps::default(),
            phase: Phase::Registering(Box::default()),
            sasl: Some(Sasl::new(certificate).into()),
            batch: None,
            input: Framer::default(),
            last_heard: self.now.uptime,
            pinged: false,
            waits_for_job: false,
            capture: None,
            hung_up: false,
        };
        self.state.conns.insert(conn, connection);
        let count = self.state.conns_per_ip.entry(ip).or_default();
        *count += 1;
        let limit = self.settings.connections_per_ip;
        if limit != 0 && *count > limit {
            let reason = format!("Too many connections from your address; the limit is {limit}");
            self.disconnect(conn, &reason);
        }
    }

    pub(super) fn receive(&mut self, id: ConnId, bytes: Vec<u8>) {
        let Some(conn) = self.state.conns.get_mut(id) else { return };
        if matches!(conn.phase, Phase::Registered(_)) {
            (conn.last_heard, conn.pinged) = (self.now.uptime, false);
        }
        conn.input.push(bytes);
        if conn.waits_for_job && conn.input.buffered() > MAX_UNREAD_BYTES {
            return self.disconnect(id, "Too much input sent ahead");
        }
        self.read_lines(id);
    }

    pub(super) fn hang_up(&mut self, id: ConnId) {
        if let Some(conn) = self.state.conns.get_mut(id) {
            conn.hung_up = true;
            self.read_lines(id);
        }
    }

    pub(super) fn start_job(&mut self, id: ConnId, job: Job) {
        if let Some(conn) = self.state.conns.get_mut(id) {
            conn.waits_for_job = true;
            self.jobs.push((id, job));
        }
    }

    pub(super) fn finish_job(&mut self, id: ConnId, result: JobResult) {
        let Some(conn) = self.state.conns.get_mut(id) else { return };
        conn.waits_for_job = false;
        self.capture = conn.capture.take().map(|capture| *capture);
        match result {
            JobResult::PasswordChecked(attempt, correct) => {
                self.finish_password_check(id, attempt, correct)
            }
            JobResult::Read(purpose, entries) => self.finish_read(id, purpose, entries),
            JobResult::Posted(result) => self.finish_keyed_post(id, result),
        }
        self.end_capture();
        self.read_lines(id);
    }

    /// Runs buffered lines until none is left or the connection has to wait.
    pub(super) fn read_lines(&mut self, id: ConnId) {
        let Some(conn) = self.state.conns.get_mut(id) else { return };
        let mut input = std::mem::take(&mut conn.input);
        while let Some(conn) = self.state.conns.get(id).filter(|conn| !conn.waits_for_job) {
            if self.ledger.is_full() {
                self.stalled.push(id);
                break;
            }
            match input.next_line() {
                Some(line) => self.run_line(id, line),
                None if conn.hung_up => self.disconnect(id, "Connection closed"),
                None => break,
            }
        }
        if let Some(conn) = self.state.conns.get_mut(id) {
            conn.input = input;
        }
    }

    /// Closes a connection, and ends its user unless something else keeps that online.
    pub(super) fn disconnect(&mut self, conn: ConnId, reason: &str) {
        let user = self.user_of(conn);
        self.close(conn, reason);
        match user {
            Some(user) if !self.is_kept_online(user) => self.end_user(user, reason),
            // This client's next connection is played what it misses from now on.
            Some(user) if let Some(account) = self.state.users[user].account_id() => {
                self.record_last_seen(account, Duration::ZERO)
            }
            _ => {}
        }
    }

    pub(super) fn close(&mut self, id: ConnId, reason: &str) {
        self.send(id, LineBuilder::new("", "ERROR").text(reason));
        if let Some(capture) = self.capture.take_if(|capture| capture.conn == id) {
            self.send_captured(capture);
        }
        self.monitors.clear(id);
        let Some(conn) = self.state.conns.remove(id) else { return };
        self.ledger.emit(Output::Close(id));
        match self.state.conns_per_ip.get_mut(&conn.ip) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.state.conns_per_ip.remove(&conn.ip),
        }
        if let Phase::Registered(user) = conn.phase {
            self.state.forget_audiences(user);
            if let Some(user) = self.state.users.get_mut(user) {
                user.conns.retain(|conn| *conn != id);
                user.last_active = self.now.uptime;
            }
        }
    }

    pub(super) fn disconnect_all(&mut self, reason: &str) {
        // Closing first spares everyone the others' QUITs.
        for conn in self.state.conns.keys().collect::<Vec<_>>() {
            self.close(conn, reason);
        }
        for user in self.state.users.keys().collect::<Vec<_>>() {
            self.end_user(user, reason);
        }
    }

    pub(super) fn expire_connections(&mut self) {
        let (mut quiet, mut expired) = (Vec::new(), Vec::new());
        for (id, conn) in &mut self.state.conns {
            let silence = self.now.uptime.saturating_sub(conn.last_heard);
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
            self.send(conn, LineBuilder::new("", "PING").text(&self.settings.server_name));
        }
        for (conn, reason) in expired {
            self.disconnect(conn, reason);
        }
    }
}
