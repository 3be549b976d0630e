use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::sync::{Arc, Mutex};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};

use super::eventually;

const SIZE: PtySize = PtySize { rows: 30, cols: 100, pixel_width: 0, pixel_height: 0 };

/// The user's terminal.
pub(crate) struct Terminal {
    master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    output: Arc<Mutex<Vec<u8>>>,
    pub(crate) first_settings: String,
}

impl Terminal {
    pub(crate) fn run(command: CommandBuilder) -> Self {
        let pty = native_pty_system().openpty(SIZE).unwrap();
        let first_settings = settings(&*pty.master);
        let child = pty.slave.spawn_command(command).unwrap();
        let (mut reader, output) = (pty.master.try_clone_reader().unwrap(), Arc::default());
        let keys = pty.master.take_writer().unwrap();
        let terminal = Self { master: pty.master, keys, child, output, first_settings };
        let output = terminal.output.clone();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = reader.read(&mut buffer) {
                output.lock().unwrap().extend(&buffer[..length]);
            }
        });
        terminal
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    pub(crate) fn press(&mut self, keys: impl AsRef<[u8]>) {
        self.keys.write_all(keys.as_ref()).unwrap();
    }

    pub(crate) fn resize(&self, rows: u16, cols: u16) {
        self.master.resize(PtySize { rows, cols, ..SIZE }).unwrap();
    }

    pub(crate) fn settings(&self) -> String {
        settings(&*self.master)
    }

    pub(crate) fn output(&self) -> String {
        String::from_utf8_lossy(&self.output.lock().unwrap()).into()
    }

    pub(crate) fn screen(&self) -> vt100::Screen {
        let [rows, cols] = [SIZE.rows, SIZE.cols].map(|side| NonZeroU16::new(side).unwrap());
        let mut parser = vt100::Parser::new(rows, cols, 0);
        parser.process(&self.output.lock().unwrap());
        parser.screen().clone()
    }

    pub(crate) async fn shows(&self, text: &str) {
        eventually(async || {
            let screen = self.screen().contents();
            screen.contains(text).then_some(()).ok_or(format!("{text:?} on\n{screen}"))
        })
        .await;
    }

    pub(crate) async fn exit(&mut self) -> ExitStatus {
        eventually(async || self.child.try_wait().unwrap().ok_or_else(|| self.output())).await
    }
}

fn settings(master: &dyn MasterPty) -> String {
    let t = master.get_termios().unwrap();
    format!("{:?}", (t.input_flags, t.output_flags, t.local_flags, t.control_chars))
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            _ = self.child.kill();
            _ = self.child.wait();
        }
    }
}
