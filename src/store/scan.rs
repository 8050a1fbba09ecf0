//! Finds the intact frames of a file, and describes everything else in it.

use std::{collections::BTreeMap, ops::Range, path::Path};

use super::{
    Damage, Ending, Flaw, Header, KeyOp, Portion, RawFile, Structure, Vias,
    bytes::Cursor,
    frame::{self, Fault, HEAD_BYTES, Head},
    header::MAGIC,
    section::{Sections, Tag},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Discipline, Edge, RunId, Tier},
};

/// Where an intact frame is.
#[derive(Clone, Debug)]
pub struct StoredFrame {
    pub bytes: Range<u64>,
    pub(super) defines_shapes: bool,
    /// If frames are lost between the previous intact one and this: how many events they held.
    pub lost_before: Option<u64>,
    ending: Ending,
    holds_chunk: bool,
    events_before: u64,
    pub events: u64,
}

/// The head and the payload of a frame whose checksum holds.
pub(super) struct Payload(Vec<u8>);

/// How much of each structure a scan decodes.
#[derive(Clone, Copy)]
pub enum Reading {
    Whole,
    /// Edges and doubts are most of the work, and only a graph needs them all.
    WithoutEdges,
}

/// One file of a log, with its index rebuilt.
pub struct LogFile {
    pub source: RawFile,
    /// A stand-in if the stored one is damaged.
    pub header: Header,
    pub header_is_intact: bool,
    /// In their right order.
    pub frames: Vec<StoredFrame>,
    /// That of the last intact frame.
    pub ending: Ending,
    pub damage: Vec<Damage>,
}

/// Whether `path` is a folder, or a file that starts as a log does, perhaps damaged.
pub fn is_log(path: &Path) -> bool {
    let header = || read_header(&RawFile::open(path)?);
    let foreign = |error: Error| matches!(error.kind(), ErrorKind::NotALog | ErrorKind::Io);
    path.is_dir() || (path.is_file() && !header().is_err_and(foreign))
}

/// The header, and whether it is intact.
pub fn read_header(source: &RawFile) -> Result<(Header, bool)> {
    let (path, mut bytes) = (source.path.display(), Vec::new());
    source.read(0, Header::BYTES + HEAD_BYTES, &mut bytes)?;
    if let Some(header) = Header::decode(&bytes).map_err(|error| error.at(&path))? {
        return Ok((header, true));
    }
    // The first frame repeats the part of the run id that is needed to read on.
    let marker = bytes.get(Header::BYTES..).and_then(<[u8]>::first_chunk).copied();
    let run = RunId(marker.map_or(0, u32::from_le_bytes).into());
    let stand_in = Header::new(run, Discipline::Causal, Tier::Full);
    let has_magic = bytes.iter().zip(MAGIC).all(|(&byte, expected)| byte == expected);
    let first_frame = read_frame(source, Header::BYTES as u64, stand_in.marker(), &mut Vec::new())?;
    let (kind, cause, hint) = match bytes.len() {
        _ if first_frame.is_ok() => return Ok((stand_in, false)),
        0 => (
            ErrorKind::NotALog,
            "is empty",
            "a recorder writes a log's header as it starts; check the path",
        ),
        _ if !has_magic => (
            ErrorKind::NotALog,
            "is not a rewind log",
            "to read a ShiViz, OTLP or Jaeger file, convert it with `rewind import`",
        ),
        1..Header::BYTES => (
            ErrorKind::Damaged,
            "is cut short inside its header",
            "it holds no events; look for a whole copy",
        ),
        _ => (ErrorKind::Damaged, "has a corrupt header and first frame", "look for another copy"),
    };
    Err(Error::new(kind, format!("{path} {cause}")).with_hint(hint))
}

/// Reads the frame at `offset` into `buffer`, and checks it.
fn read_frame(
    source: &RawFile,
    offset: u64,
    marker: [u8; 4],
    buffer: &mut Vec<u8>,
) -> Result<Result<Head, Fault>> {
    source.read(offset, HEAD_BYTES, buffer)?;
    Ok(match Head::parse(buffer, marker) {
        Ok(head) if offset + head.frame_bytes() as u64 > source.length => Err(Fault::Unfinished),
        Ok(head) => {
            source.read(offset, head.frame_bytes(), buffer)?;
            frame::payload(buffer).map(|_| head).ok_or(Fault::Corrupt)
        }
        fault => fault,
    })
}

/// The count of earlier events that a chunk starts with, and its sections.
fn parse(payload: &[u8]) -> Result<(u64, Sections<'_>)> {
    let mut cursor = Cursor::new(payload);
    Ok((cursor.varint()?, Sections::parse(&mut cursor)?))
}

impl LogFile {
    /// Checks every byte of the file, and gives the structure of each of its `frames`.
    pub fn scan(source: RawFile) -> Result<(Self, Vec<Structure>)> {
        Self::scan_keeping(source, |structure| structure)
    }

    /// Like [`scan`](Self::scan), but holds on only to what `keep` makes of each structure. That
    /// sees them as they lie in the file, which may not be their right order.
    pub fn scan_keeping<T>(
        source: RawFile,
        keep: impl FnMut(Structure) -> T,
    ) -> Result<(Self, Vec<T>)> {
        Self::scan_reading(source, Reading::Whole, keep)
    }

    /// Like [`scan_keeping`](Self::scan_keeping), with a choice of what the structures have.
    pub fn scan_reading<T>(
        source: RawFile,
        reading: Reading,
        keep: impl FnMut(Structure) -> T,
    ) -> Result<(Self, Vec<T>)> {
        let (header, header_is_intact) = read_header(&source)?;
        let (frames, damage) = (Vec::new(), Vec::new());
        let mut file =
            Self { source, header, header_is_intact, frames, ending: Ending::Open, damage };
        if !header_is_intact {
            file.note(Flaw::Corrupt, 0..Header::BYTES as u64, Some(0));
        }
        let found = file.find_frames(reading, keep)?;
        let kept = file.account(found);
        Ok((file, kept))
    }

    /// Reads the structure of one of its `frames` again.
    pub fn structure(&self, frame: &StoredFrame) -> Result<Structure> {
        self.with_sections(frame, Structure::get)
    }

    /// Like [`structure`](Self::structure), for the portions alone.
    pub fn portions(&self, frame: &StoredFrame) -> Result<Vec<Portion>> {
        self.with_sections(frame, Structure::get_portions)
    }

    /// The vias of a frame's edges, and of the `keyed` edges that its key steps gave.
    pub fn vias(&self, frame: &StoredFrame, keyed: &[(Edge, KeyOp)]) -> Result<Vias> {
        self.with_sections(frame, |sections| Vias::read(sections, keyed))
    }

    pub fn note(&mut self, flaw: Flaw, bytes: Range<u64>, lost_events: Option<u64>) {
        self.damage.push(Damage { flaw, path: self.source.path.clone(), bytes, lost_events });
    }

    /// Reads an intact frame again, for the sections that the scan passed over.
    pub(super) fn with_sections<T>(
        &self,
        frame: &StoredFrame,
        decode: impl FnOnce(&Sections<'_>) -> Result<T>,
    ) -> Result<T> {
        self.decode_payload(frame, &self.payload(frame)?, decode)
    }

    /// Reads and checks the payload of an intact frame. It is empty unless it holds a chunk.
    pub(super) fn payload(&self, frame: &StoredFrame) -> Result<Payload> {
        let mut bytes = Vec::new();
        if frame.holds_chunk {
            let Range { start, end } = frame.bytes;
            self.source.read(start, (end - start) as usize, &mut bytes)?;
            let Some(length) = frame::payload(&bytes).map(<[u8]>::len) else {
                let changed = Error::new(ErrorKind::Damaged, "the file changed while it was open");
                return Err(self.locate(changed.with_hint("open it again"), start));
            };
            bytes.truncate(HEAD_BYTES + length);
        }
        Ok(Payload(bytes))
    }

    /// Gives `decode` the sections of `frame`, and says where any error was.
    pub(super) fn decode_payload<T>(
        &self,
        frame: &StoredFrame,
        payload: &Payload,
        decode: impl FnOnce(&Sections<'_>) -> Result<T>,
    ) -> Result<T> {
        let decoded = match payload.0.get(HEAD_BYTES..) {
            Some(payload) => parse(payload).and_then(|(_, sections)| decode(&sections)),
            None => decode(&Sections::default()),
        };
        decoded.map_err(|error| self.locate(error, frame.bytes.start))
    }

    pub(super) fn locate(&self, error: Error, offset: u64) -> Error {
        error.at(format_args!("{}, byte {offset}", self.source.path.display()))
    }

    fn find_frames<T>(
        &mut self,
        reading: Reading,
        mut keep: impl FnMut(Structure) -> T,
    ) -> Result<BTreeMap<u64, (StoredFrame, T)>> {
        let mut found = BTreeMap::new();
        let (mut offset, mut buffer) = (Header::BYTES as u64, Vec::new());
        // Bounds the work on a file full of things that look like frames.
        let mut patience = 4 * self.source.length + (1 << 20);
        while offset < self.source.length {
            let head = match read_frame(&self.source, offset, self.header.marker(), &mut buffer)? {
                Ok(head) => head,
                Err(fault) => {
                    let next = self.next_frame(offset + 1, &mut patience)?;
                    let flaw = match fault {
                        Fault::Unfinished if next == self.source.length => Flaw::CutShort,
                        Fault::TooLong(claimed) => Flaw::Oversized(claimed.into()),
                        _ => Flaw::Corrupt,
                    };
                    self.note(flaw, offset..next, Some(0));
                    offset = next;
                    continue;
                }
            };
            let bytes = offset..offset + buffer.len() as u64;
            offset = bytes.end;
            let highest = found.last_key_value().map(|(&highest, _)| highest);
            let number = head.number_near(highest.unwrap_or(0));
            if found.contains_key(&number) {
                self.note(Flaw::Repeated, bytes, Some(0));
                continue;
            }
            if highest > Some(number) {
                self.note(Flaw::Misplaced, bytes.clone(), Some(0));
            }
            let decoded =
                decode(head, bytes.clone(), &buffer[HEAD_BYTES..][..head.length as usize], reading);
            let (frame, structure) = decoded.map_err(|error| self.locate(error, bytes.start))?;
            found.insert(number, (frame, keep(structure)));
        }
        Ok(found)
    }

    /// The offset of the first intact frame from `offset` on, or the file's length.
    fn next_frame(&self, mut offset: u64, patience: &mut u64) -> Result<u64> {
        const WINDOW: usize = 1 << 14;
        let marker = self.header.marker();
        let (mut window, mut frame) = (Vec::new(), Vec::new());
        while offset < self.source.length {
            self.source.read(offset, WINDOW + HEAD_BYTES - 1, &mut window)?;
            for (head, start) in window.windows(HEAD_BYTES).zip(offset..) {
                if Head::parse(head, marker).is_ok() && *patience > 0 {
                    if read_frame(&self.source, start, marker, &mut frame)?.is_ok() {
                        return Ok(start);
                    }
                    *patience = patience.saturating_sub(frame.len() as u64);
                }
            }
            offset += WINDOW as u64;
        }
        Ok(self.source.length)
    }

    /// Puts the frames in order, and charges each loss to the damage that explains it.
    fn account<T>(&mut self, found: BTreeMap<u64, (StoredFrame, T)>) -> Vec<T> {
        let unreadable = |damage: &Damage| !matches!(damage.flaw, Flaw::Repeated | Flaw::Misplaced);
        let mut all_kept = Vec::with_capacity(found.len());
        let (mut expected, mut events) = (0, 0);
        let noted = self.damage.len();
        for (number, (mut frame, kept)) in found {
            if number != expected {
                let (start, lost) = (frame.bytes.start, frame.events_before.saturating_sub(events));
                frame.lost_before = Some(lost);
                let before = self.damage[..noted].binary_search_by_key(&start, |d| d.bytes.end);
                match before.map(|at| &mut self.damage[at]) {
                    Ok(damage) if unreadable(damage) && damage.bytes.start > 0 => {
                        damage.lost_events = Some(lost);
                    }
                    _ => self.note(Flaw::MissingFrames, start..start, Some(lost)),
                }
            }
            expected = number + 1;
            events = frame.events_before.saturating_add(frame.events);
            self.ending = frame.ending;
            self.frames.push(frame);
            all_kept.push(kept);
        }
        let length = self.source.length;
        let tail =
            self.damage[..noted].last_mut().filter(|d| unreadable(d) && d.bytes.end == length);
        match (self.ending, tail) {
            (Ending::Open, Some(tail)) => tail.lost_events = None,
            (Ending::Open, None) => self.note(Flaw::CutShort, length..length, None),
            // Bytes after the end are not the start of anything.
            (_, Some(tail)) => tail.flaw = Flaw::Corrupt,
            (_, None) => {}
        }
        all_kept
    }
}

fn decode(
    head: Head,
    bytes: Range<u64>,
    payload: &[u8],
    reading: Reading,
) -> Result<(StoredFrame, Structure)> {
    let mut frame = StoredFrame {
        bytes,
        defines_shapes: false,
        lost_before: None,
        ending: head.ending,
        holds_chunk: head.content == frame::CHUNK,
        events_before: Cursor::new(payload).varint()?,
        events: 0,
    };
    if !frame.holds_chunk {
        return Ok((frame, Structure::default()));
    }
    let (_, sections) = parse(payload)?;
    frame.defines_shapes = sections.has(Tag::Shapes);
    let structure = Structure::get(&match reading {
        Reading::Whole => sections,
        Reading::WithoutEdges => sections.without(&[Tag::Edges, Tag::Doubts, Tag::Barriers]),
    })?;
    frame.events = structure.events();
    Ok((frame, structure))
}
