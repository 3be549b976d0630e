//! Tests of the real binaries, over real sockets and terminals on loopback.
#![cfg(test)]

mod http;
mod inbox;
mod irc;
mod relay;
mod serve;
mod support;
