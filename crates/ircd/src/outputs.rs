//! Holds output back until the writes before it are stored. Its two batches are the engine's.

use std::ops::Range;
use std::sync::Arc;

use wardroom_engine::identity::ConnId;

/// What an output is taken to weigh besides its text.
const OUTPUT_BYTES: usize = 128;

/// One or more encoded lines, shared by all who receive them.
pub type Wire = Arc<[u8]>;

/// An effect that is safe to show, since all that caused it has been stored.
#[derive(Debug, Clone, PartialEq)]
pub enum Output {
    Send(ConnId, Wire),
    Fanout { to: Arc<[ConnId]>, except: Option<ConnId>, wire: Wire },
    Close(ConnId),
}

/// What a connection gets in place of a step's output if the step fails.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Fallback {
    /// An error about this command.
    Refuse(ConnId, &'static str),
    Disconnect(ConnId),
}

/// Marks outputs that must not be shown if the batch fails.
struct Guard {
    outputs: Range<usize>,
    fallback: Option<Fallback>,
}

#[derive(Default)]
struct Batch {
    outputs: Vec<Output>,
    guards: Vec<Guard>,
    bytes: usize,
}

#[derive(Default)]
pub(crate) struct Outputs {
    open: Batch,
    sealed: Batch,
    released: Vec<Output>,
}

impl Outputs {
    pub(crate) fn push(&mut self, output: Output) {
        self.open.bytes += OUTPUT_BYTES;
        if let Output::Send(_, wire) | Output::Fanout { wire, .. } = &output {
            self.open.bytes += wire.len();
        }
        self.open.outputs.push(output);
    }

    pub(crate) fn open_bytes(&self) -> usize {
        self.open.bytes
    }

    pub(crate) fn position(&self) -> usize {
        self.open.outputs.len()
    }

    /// Guards the outputs since `start`.
    pub(crate) fn guard(&mut self, start: usize, fallback: Option<Fallback>) {
        self.open.guards.push(Guard { outputs: start..self.position(), fallback });
    }

    /// Drops the lines since `start`. A connection that has been closed stays closed.
    pub(crate) fn return_to(&mut self, start: usize) {
        let dropped = self.open.outputs.split_off(start).into_iter();
        self.open.outputs.extend(dropped.filter(|output| matches!(output, Output::Close(_))));
    }

    pub(crate) fn seal(&mut self) {
        self.sealed = std::mem::take(&mut self.open);
    }

    pub(crate) fn release_sealed(&mut self) {
        self.released.extend(std::mem::take(&mut self.sealed).outputs);
    }

    /// Drops both batches. Gives, in order, the outputs that still hold and the fallbacks for
    /// those that do not.
    pub(crate) fn abandon(&mut self) -> Vec<Result<Output, Fallback>> {
        let mut salvaged = Vec::new();
        for batch in [&mut self.sealed, &mut self.open].map(std::mem::take) {
            let mut outputs = batch.outputs.into_iter();
            let mut position = 0;
            for guard in batch.guards {
                salvaged.extend(outputs.by_ref().take(guard.outputs.start - position).map(Ok));
                outputs.by_ref().take(guard.outputs.len()).for_each(drop);
                salvaged.extend(guard.fallback.map(Err));
                position = guard.outputs.end;
            }
            salvaged.extend(outputs.map(Ok));
        }
        salvaged
    }

    pub(crate) fn take_released(&mut self) -> Vec<Output> {
        std::mem::take(&mut self.released)
    }
}
