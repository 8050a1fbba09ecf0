//! A log that is a folder of segments: the side that writes new ones.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{
    appender::Appender,
    claim,
    fader::Fader,
    ledger::{Closed, Ledger, MOST_ITEMS},
};
use crate::{
    Error, ErrorKind, Result,
    store::{Encoder, Ending, Header, Segments, limits, segment_name},
};

/// The names of files until they are whole: a new segment, and a rewritten one.
pub const DRAFTS: [&str; 2] = ["next.tmp", "fade.tmp"];
const LEAST_CAP: u64 = 8 << 10;
/// Set aside with each segment's header for the frame that ends it.
const ENDING_BYTES: u64 = 32;
const OVERHEAD: u64 = Header::BYTES as u64 + ENDING_BYTES;

pub struct Folder {
    pub path: PathBuf,
    /// Unlike `path`, it stays right when the program changes its working directory.
    absolute: PathBuf,
    fsync: bool,
    share: u64,
    header: Header,
    segment: Appender,
    items: usize,
    fader: Fader,
    _lock: Option<claim::Handle>,
}

impl Folder {
    pub fn create(path: &Path, header: Header, cap: u64, fsync: bool) -> Result<Self> {
        if cap < LEAST_CAP {
            let message =
                format!("max_bytes is {cap}, which is too small for a folder of segments");
            return Err(Error::new(ErrorKind::Invalid, message)
                .with_hint(format!("allow at least {LEAST_CAP} bytes")));
        }
        let (lock, path) = claim::folder(path)?;
        let absolute =
            std::path::absolute(&path).map_err(|error| Error::io("create", &path, &error))?;
        let mut ledger = Ledger::new(cap);
        ledger.open = OVERHEAD;
        let (share, mut segment) = (ledger.share(), draft(&absolute, header, fsync)?);
        publish(&mut segment, header)?;
        let fader = Fader::start(absolute.clone(), ledger)?;
        Ok(Self { path, absolute, fsync, share, header, segment, items: 0, fader, _lock: lock })
    }

    /// Most chunks shrink to a tenth. One that does not still fits, with one more event.
    pub fn frame_bytes(&self) -> Option<usize> {
        usize::try_from(4 * self.share).ok().filter(|&bytes| bytes < limits::CHUNK_BYTES)
    }

    pub fn append(&mut self, frame: &[u8], items: usize) -> Result<()> {
        self.fader.take(frame.len() as u64)?;
        self.segment.append(frame).inspect_err(|_| self.fader.give_back(frame.len() as u64))?;
        self.items += items;
        Ok(())
    }

    pub fn rotate(&mut self, encoder: &mut Encoder) -> Result<()> {
        let full = self.segment.length >= self.share || self.items >= MOST_ITEMS / 2;
        let Some(number) = self.header.segments.last.checked_add(1).filter(|_| full) else {
            return Ok(());
        };
        let header = Header { segments: Segments { first: number, last: number }, ..self.header };
        self.fader.take(OVERHEAD)?;
        let next = draft(&self.absolute, header, self.fsync).and_then(|mut next| {
            publish(&mut next, header)?;
            Ok(next)
        });
        let next = next.inspect_err(|_| self.fader.give_back(OVERHEAD))?;

        let mut ending = Vec::new();
        encoder.seal(Ending::Segment, &mut ending);
        encoder.start_file(header);
        let mut old = std::mem::replace(&mut self.segment, next);
        let ended = old.append(&ending).and_then(|()| old.sync());
        let Header { segments, tier, .. } = std::mem::replace(&mut self.header, header);
        let items = std::mem::take(&mut self.items);
        self.fader.close(Closed { segments, tier, bytes: old.length, items }, OVERHEAD);
        ended
    }

    pub fn sync(&mut self) -> Result<()> {
        self.segment.sync().and(self.fader.outcome())
    }

    pub fn stop_fading(&mut self) {
        self.fader.stop();
    }
}

/// A segment with its header, under a name that readers ignore.
fn draft(folder: &Path, header: Header, fsync: bool) -> Result<Appender> {
    let path = folder.join(DRAFTS[0]);
    let file = claim::private_file().create(true).truncate(true).open(&path);
    let mut segment =
        Appender::new(file.map_err(|error| Error::io("create", &path, &error))?, path, fsync);
    segment.append(&header.encode())?;
    segment.sync()?;
    Ok(segment)
}

fn publish(segment: &mut Appender, header: Header) -> Result<()> {
    let path = segment.path.with_file_name(segment_name(header.segments.first));
    fs::rename(&segment.path, &path).map_err(|error| Error::io("create", &path, &error))?;
    segment.path = path;
    segment.sync_name()
}
