//! One file for each public module of `wardroom_proto`, and `root` for its top level.

mod api;
mod approval;
mod audit;
mod bot;
mod channel;
mod command;
mod engagement;
mod envelope;
mod irc;
mod key;
mod mention;
mod people;
mod reading;
mod root;
mod talk;
mod task;
mod webhook;
