//! Every rule of the product. Requests and the time go in; commits and [`ops::News`] come out.
//!
//! The engine does no I/O, reads no clock and draws no random number, and nothing that it gives
//! depends on a hash map's order, so the same inputs have the same results.
//!
//! A feature is a folder that owns its tables. It imports only from the groups above its own.

pub mod policy;
pub mod tx;

pub mod identity;

pub mod channels;
pub mod presence;

pub mod messaging;

pub mod requests;
pub mod tasks;

pub mod ops;
