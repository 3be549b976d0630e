//! Tests of the real binaries, over real sockets and terminals on loopback.
#![cfg(test)]

mod channels;
mod http;
mod inbox;
mod irc;
mod logins;
mod relay;
mod serve;
mod support;
