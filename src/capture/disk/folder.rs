//! A log that is a folder of segments: the side that writes new ones.

use std::{io, sync::Arc, time::Instant};

use super::{
    appender::Appender,
    directory::{Directory, NEXT_DRAFT},
    fader::Fader,
    ledger::{Closed, Ledger, MOST_ITEMS, Prospect},
    lock::Handle,
    losses::Losses,
};
use crate::{
    error::{Error, Result},
    event::Tier,
    store::{Encoder, Ending, Header, Segments, Structure, segment_name},
};

/// Set aside beside the open segment: for the frame that ends it, and for the next one's header.
/// So going on in a new segment never needs room.
const SPARE: u64 = 32 + Header::BYTES as u64;

pub struct Folder {
    directory: Arc<Directory>,
    fsync: bool,
    share: u64,
    /// That of the open segment, or else of the last one.
    header: Header,
    /// `None` once someone else has deleted or truncated it.
    segment: Option<Appender>,
    items: usize,
    /// When the open segment began.
    began: Instant,
    /// Why the open segment goes on, though it is full.
    overdue: Option<Error>,
    fader: Fader,
    losses: Losses,
}

impl Folder {
    /// `directory` is empty.
    pub fn create(
        directory: Directory,
        header: Header,
        cap: u64,
        fsync: bool,
        losses: Losses,
    ) -> Result<Self> {
        let (directory, ledger) = (Arc::new(directory), Ledger::new(cap));
        let share = ledger.share();
        let fader = Fader::start(directory.clone(), ledger, fsync, losses.clone())?;
        let segment = publish(&directory, header, fsync)?;
        let mut folder = Self {
            directory,
            fsync,
            share,
            header,
            segment: None,
            items: 0,
            began: Instant::now(),
            overdue: None,
            fader,
            losses,
        };
        folder.start(segment, header);
        Ok(folder)
    }

    /// That of the latest segment.
    pub fn header(&self) -> Header {
        self.header
    }

    /// Gives up the open segment, if someone else has deleted or truncated it.
    pub fn check(&mut self) {
        let Some(Err(error)) = self.segment.as_mut().map(Appender::check) else { return };
        if let Some(segment) = self.segment.take() {
            self.losses.vanished(error, segment.events);
            self.hand_over(segment.length, 0, Prospect::Stays);
            self.fader.forget_missing();
        }
    }

    /// Makes sure of an open segment. False if there can be none: the folder is deleted, or the
    /// numbers of segments are used up.
    pub fn prepare(&mut self, encoder: &mut Encoder) -> Result<bool> {
        if self.overdue.is_some() {
            self.rotate(encoder);
        }
        if self.segment.is_some() {
            return Ok(true);
        }
        let Some(header) = self.next_header() else { return Ok(false) };
        self.fader.take(Header::BYTES as u64)?;
        match publish(&self.directory, header, self.fsync) {
            Ok(segment) => self.start(segment, header),
            Err(error) if error.io_kind() == Some(io::ErrorKind::NotFound) => {
                self.fader.stop();
                self.fader.forget_missing();
                return Ok(false);
            }
            Err(error) => {
                self.fader.hold(SPARE, false);
                return Err(error);
            }
        }
        encoder.start_file(header);
        Ok(true)
    }

    /// To be called before each chunk is sealed.
    pub fn note_messages(&self, encoder: &Encoder) {
        encoder.note_messages(&mut self.fader.messages().lock());
    }

    /// Writes a frame to the segment that was prepared.
    pub fn append(&mut self, frame: &[u8], events: u64, items: usize) -> Result<()> {
        let Some(segment) = &mut self.segment else { return Ok(()) };
        let room = self.fader.take(frame.len() as u64);
        room.map_err(|error| self.overdue.clone().unwrap_or(error))?;
        let appended = segment.append(frame, events);
        self.fader.hold(segment.length + SPARE, self.overdue.is_some());
        appended.map(|()| self.items += items)
    }

    /// Goes on in a new segment if this one is full. The encoder's open chunk carries over.
    pub fn rotate(&mut self, encoder: &mut Encoder) {
        let is_full = |old: &mut Appender| old.length >= self.share || self.items >= MOST_ITEMS / 2;
        let Some(mut old) = self.segment.take_if(is_full) else { return };
        let next = self.next_header().map(|header| {
            publish(&self.directory, header, self.fsync).map(|segment| (segment, header))
        });
        let next = match next.transpose() {
            Ok(next) => next,
            Err(error) => {
                self.losses.delayed(&error);
                self.fader.hold(old.length + SPARE, true);
                (self.segment, self.overdue) = (Some(old), Some(error));
                return;
            }
        };
        let mut ending = Vec::new();
        encoder.seal_structure(&Structure::default(), Ending::Segment, &mut ending);
        let ended = old.append(&ending, 0);
        let prospect = if ended.is_ok() { Prospect::Joins } else { Prospect::FadesAlone };
        if let Err(error) = ended.and_then(|()| old.sync()) {
            self.losses.unwritten(error, 0);
        }
        match old.check() {
            Ok(()) => self.hand_over(old.length, old.events, prospect),
            Err(error) => {
                self.losses.vanished(error, old.events);
                self.hand_over(old.length, 0, Prospect::Stays);
            }
        }
        if let Some((segment, header)) = next {
            self.start(segment, header);
            encoder.start_file(header);
        }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.segment.as_mut().map_or(Ok(()), Appender::sync)
    }

    pub fn is_open(&self) -> bool {
        self.segment.is_some()
    }

    pub fn stop_fading(&mut self) {
        self.fader.stop();
    }

    fn next_header(&self) -> Option<Header> {
        let number = self.header.segments.last.checked_add(1)?;
        Some(Header { segments: Segments { first: number, last: number }, ..self.header })
    }

    fn hand_over(&mut self, bytes: u64, events: u64, prospect: Prospect) {
        let (segments, items) = (self.header.segments, std::mem::take(&mut self.items));
        let closed = Closed { segments, tier: Tier::Full, bytes, events, items, prospect };
        let took = std::mem::replace(&mut self.began, Instant::now()).elapsed();
        self.fader.close(closed, took, SPARE);
        self.overdue = None;
    }

    fn start(&mut self, mut segment: Appender, header: Header) {
        if let Err(error) = segment.sync_name(&self.directory) {
            self.losses.unwritten(error, 0);
        }
        self.fader.hold(segment.length + SPARE, false);
        (self.segment, self.header) = (Some(segment), header);
    }
}

/// A new segment. Until it has its header, it has a name that readers ignore.
fn publish(directory: &Directory, header: Header, fsync: bool) -> Result<Appender> {
    let (file, name) = (directory.create(NEXT_DRAFT)?, segment_name(header.segments.first));
    let mut segment = Appender::new(Handle(file), directory.path.join(&name), fsync);
    let written = segment.append(&header.encode(), 0).and_then(|()| segment.sync());
    let named = written.and_then(|()| directory.rename(NEXT_DRAFT, &name));
    // A draft that stays is small, and the next one takes its place.
    named.inspect_err(|_| _ = directory.remove(NEXT_DRAFT)).map(|()| segment)
}
