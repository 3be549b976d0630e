//! scribe's folder. A file is named after the time of its first record, so names sort in order.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Instant;

use wardroom_proto::{ChannelName, Message, MsgId, Period, Timestamp};

use super::format::Format;
use super::{Scribe, TIDY_EVERY};

pub(super) struct Folder {
    path: PathBuf,
    settings: Scribe,
    max_age: Option<Period>,
    current: Option<Current>,
    /// After a crash the log is read again from earlier than the files end.
    written_through: Timestamp,
    tidied: Option<Instant>,
}

struct Current {
    file: BufWriter<File>,
    day: i64,
    bytes: u64,
}

struct LogFile {
    path: PathBuf,
    starts: Timestamp,
    format: Format,
}

fn day(at: Timestamp) -> i64 {
    at.as_seconds().div_euclid(24 * 3600)
}

impl LogFile {
    /// Anything else in the folder is left alone.
    fn at(path: PathBuf) -> Option<Self> {
        let format = Format::ALL
            .into_iter()
            .find(|format| path.extension() == Some(format.extension().as_ref()))?;
        let starts = path
            .file_stem()?
            .to_str()?
            .strip_prefix("wardroom-")?
            .replace('_', ":")
            .parse()
            .ok()?;
        Some(Self { path, starts, format })
    }

    fn remove_records(&self, is_unwanted: impl Fn(MsgId, &ChannelName) -> bool) -> io::Result<()> {
        let old = fs::read(&self.path)?;
        let kept = self.format.records(&old).filter(|record| {
            !record.of.as_ref().is_some_and(|(id, channel)| is_unwanted(*id, channel))
        });
        let new = kept.map(|record| record.bytes).collect::<Vec<_>>().concat();
        if new.len() < old.len() {
            let mut file =
                tempfile::NamedTempFile::new_in(self.path.parent().unwrap_or(Path::new(".")))?;
            file.write_all(&new)?;
            file.persist(&self.path)?;
        }
        Ok(())
    }
}

impl Folder {
    pub(super) fn open(
        path: PathBuf,
        settings: Scribe,
        max_age: Option<Period>,
    ) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(&path)?;
        let mut folder = Self {
            path,
            settings,
            max_age,
            current: None,
            written_through: Timestamp::default(),
            tidied: None,
        };
        folder.resume()?;
        Ok(folder)
    }

    /// Oldest first.
    fn files(&self) -> io::Result<Vec<LogFile>> {
        let paths = fs::read_dir(&self.path)?
            .map(|entry| Ok(entry?.path()))
            .collect::<io::Result<Vec<_>>>()?;
        let mut files: Vec<_> = paths.into_iter().filter_map(LogFile::at).collect();
        files.sort_by_key(|file| file.starts);
        Ok(files)
    }

    /// Goes on with the newest file, after its last whole record.
    fn resume(&mut self) -> io::Result<()> {
        let Some(newest) = self.files()?.pop() else { return Ok(()) };
        let (content, mut bytes) = (fs::read(&newest.path)?, 0);
        self.written_through =
            self.written_through.max(Timestamp::from_micros(newest.starts.as_micros() - 1));
        let last = newest
            .format
            .records(&content)
            .inspect(|record| bytes += record.bytes.len() as u64)
            .last();
        self.written_through = self
            .written_through
            .max(last.and_then(|last| last.of).map_or(Timestamp::default(), |(id, _)| id.at()));
        let file = OpenOptions::new().append(true).open(&newest.path)?;
        file.set_len(bytes)?;
        let goes_on = newest.format == self.settings.format && bytes > 0;
        self.current =
            goes_on.then(|| Current { file: BufWriter::new(file), day: day(newest.starts), bytes });
        Ok(())
    }

    pub(super) fn append(&mut self, message: &Message) -> io::Result<()> {
        if message.at <= self.written_through {
            return Ok(());
        }
        let record = self.settings.format.record(message)?;
        let has_room = |current: &Current| {
            current.day == day(message.at)
                && current.bytes + record.len() as u64 <= self.settings.max_file_bytes
        };
        let current = match self.current.take() {
            Some(current) if has_room(&current) => current,
            full => {
                full.map(|mut full| full.file.flush()).transpose()?;
                self.begin_file(message.at)?
            }
        };
        let current = self.current.insert(current);
        current.bytes += record.len() as u64;
        self.written_through = message.at;
        current.file.write_all(&record)
    }

    fn begin_file(&mut self, at: Timestamp) -> io::Result<Current> {
        let (format, heading) = (self.settings.format, self.settings.format.heading());
        self.tidy(self.settings.max_file_bytes)?;
        let name = format!("wardroom-{}.{}", at.to_string().replace(':', "_"), format.extension());
        let mut file = OpenOptions::new()
            .create(true)
            .write(true)
            .truncate(true)
            .mode(0o600)
            .open(self.path.join(name))?;
        file.write_all(&heading)?;
        Ok(Current { file: BufWriter::new(file), day: day(at), bytes: heading.len() as u64 })
    }

    /// Removes the oldest files until there is `room`, and those that are too old.
    fn tidy(&mut self, room: u64) -> io::Result<()> {
        self.tidied = Some(Instant::now());
        let mut total = room;
        for (index, file) in self.files()?.into_iter().rev().enumerate() {
            let about = fs::metadata(&file.path)?;
            total += about.len();
            let age = about.modified()?.elapsed().unwrap_or_default();
            if total > self.settings.max_total_bytes
                || self.max_age.is_some_and(|limit| age > limit.0)
            {
                fs::remove_file(file.path)?;
                self.current.take_if(|_| index == 0);
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.current.as_mut().map_or(Ok(()), |current| current.file.flush())
    }

    pub(super) fn settle(&mut self) -> io::Result<()> {
        self.flush()?;
        if self.tidied.is_none_or(|tidied| tidied.elapsed() >= TIDY_EVERY) {
            self.tidy(0)
        } else {
            Ok(())
        }
    }

    pub(super) fn remove_message(&mut self, id: MsgId) -> io::Result<()> {
        self.flush()?;
        let holder = self.files()?.into_iter().rfind(|file| file.starts <= id.at());
        holder.map(|file| file.remove_records(|other, _| other == id)).transpose()?;
        self.resume()
    }

    pub(super) fn remove_channel(
        &mut self,
        name: &ChannelName,
        deleted_at: Timestamp,
    ) -> io::Result<()> {
        self.flush()?;
        for file in self.files()? {
            file.remove_records(|id, channel| channel == name && id.at() < deleted_at)?;
        }
        self.resume()
    }
}

#[test]
fn a_new_day_begins_a_file_and_a_torn_record_is_written_again_once() {
    for format in Format::ALL {
        let path = tempfile::tempdir().unwrap();
        let open = || {
            Folder::open(path.path().into(), Scribe { format, ..Scribe::default() }, None).unwrap()
        };
        let write = |folder: &mut Folder| {
            for (seq, at) in [
                (1, "2026-01-01T23:59:59Z"),
                (2, "2026-01-02T00:00:00Z"),
                (3, "2026-01-02T00:00:01Z"),
            ] {
                let msgid = MsgId::new(wardroom_proto::Seq(seq), at.parse().unwrap());
                let message = serde_json::json!({"seq": seq, "msgid": msgid, "at": at, "channel": "#a", "nick": "n", "role": "worker", "kind": "say", "text": "a\n\"b\"\nc"});
                folder.append(&serde_json::from_value(message).unwrap()).unwrap();
            }
            folder.flush().unwrap();
            folder
                .files()
                .unwrap()
                .iter()
                .map(|file| fs::read(&file.path).unwrap())
                .collect::<Vec<_>>()
        };
        let whole = write(&mut open());
        assert_eq!(whole.len(), 2);
        fs::write(&open().files().unwrap()[1].path, &whole[1][..whole[1].len() - 3]).unwrap();
        assert_eq!(write(&mut open()), whole);
    }
}
