//! The command line and the shape of each scenario.

use std::net::SocketAddr;
use std::time::Duration;

use crate::Result;

const USAGE: &str = "usage: ircload fanout|fleet|paced|idle --addr IP:PORT --pid PID [options]
  --accounts FILE  log in by SASL PLAIN; one \"nick password\" line per client
  --caps A,B       capabilities to request; a refusal fails the run
  --clients N      replace the scenario's client count (2 to 50000)
  --deadline SECS  fail if the run takes longer (default 30)";

#[derive(Clone, Copy)]
pub(crate) enum Traffic {
    None,
    /// Each sender keeps `window` messages in flight.
    Windowed {
        window: usize,
        seconds: u32,
    },
    /// The senders take turns, at `rate` messages a second in total.
    Paced {
        rate: u32,
        seconds: u32,
    },
}

pub(crate) struct Options {
    pub(crate) scenario: String,
    pub(crate) addr: SocketAddr,
    pub(crate) pid: u32,
    pub(crate) accounts: Vec<(String, String)>,
    pub(crate) caps: Vec<String>,
    pub(crate) deadline: Duration,
    pub(crate) clients: usize,
    pub(crate) channel_size: usize,
    /// How many of each channel's members send. All members receive.
    pub(crate) senders: usize,
    pub(crate) traffic: Traffic,
}

impl Options {
    pub(crate) fn parse(mut args: impl Iterator<Item = String>) -> Result<Self> {
        let scenario = args.next().ok_or(USAGE)?;
        let windowed = |window| Traffic::Windowed { window, seconds: 3 };
        let paced = |rate| Traffic::Paced { rate, seconds: 5 };
        let (mut clients, channel_size, senders, traffic) = match scenario.as_str() {
            "fanout" => (210, 210, 10, windowed(8)),
            "fleet" => (1000, 10, 10, windowed(2)),
            "paced" => (50, 50, 50, paced(200)),
            "idle" => (5000, 10, 0, Traffic::None),
            _ => return Err(USAGE.into()),
        };
        let (mut addr, mut pid, mut file) = (None::<SocketAddr>, None, None);
        let (mut caps, mut deadline) = (Vec::new(), 30u16);
        while let Some(flag) = args.next() {
            let value = args.next().ok_or(USAGE)?;
            match flag.as_str() {
                "--addr" => addr = Some(value.parse()?),
                "--pid" => pid = Some(value.parse()?),
                "--accounts" => file = Some(std::fs::read_to_string(value)?),
                "--caps" => caps = value.split_terminator(',').map(String::from).collect(),
                "--clients" => clients = value.parse()?,
                "--deadline" => deadline = value.parse()?,
                _ => return Err(USAGE.into()),
            }
        }
        let (Some(addr), Some(pid), 2..=50_000) = (addr, pid, clients) else {
            return Err(USAGE.into());
        };
        if !addr.ip().is_loopback() {
            return Err(format!("refusing {addr}: not a loopback address").into());
        }
        let mut accounts = Vec::new();
        if let Some(file) = file {
            let pairs = file.lines().filter_map(|line| line.split_once(' '));
            accounts.extend(pairs.map(|(nick, password)| (nick.into(), password.into())));
            if accounts.len() < clients {
                return Err(format!("need {clients} accounts, got {}", accounts.len()).into());
            }
            caps.push("sasl".into());
        }
        Ok(Self {
            scenario,
            addr,
            pid,
            accounts,
            caps,
            deadline: Duration::from_secs(deadline.into()),
            clients,
            channel_size,
            senders,
            traffic,
        })
    }
}

#[test]
fn only_loopback_addresses_are_accepted() {
    let parse =
        |addr| Options::parse(["idle", "--pid", "1", "--addr", addr].map(String::from).into_iter());
    assert!(parse("127.0.0.1:6667").is_ok() && parse("[::1]:6667").is_ok());
    for addr in ["0.0.0.0:6667", "192.0.2.1:6667", "localhost:6667"] {
        assert!(parse(addr).is_err(), "{addr}");
    }
}
