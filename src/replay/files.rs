//! The files of one run: how they follow each other, and the chunks that they hold.

use std::{ops::Range, sync::OnceLock};

use crate::{
    error::{Error, ErrorKind, Result},
    event::{Edge, Kind, Tier},
    store::{
        self, Chunk, Damage, Ending, Flaw, Header, KeyOp, LogFile, PartialChunk, Portion, RawFile,
        Reading, Shapes, StoredFrame, Structure, Vias,
    },
};

/// A chunk's place among all the chunks of a log.
pub type ChunkIndex = usize;

/// What comes next in a log.
pub enum Step<T> {
    /// What was kept of a chunk's structure.
    Chunk(T),
    /// Chunks are missing here: damaged, or deleted as old.
    LostChunks,
    /// The chunks so far may have given up key steps.
    LostKeys,
    /// Any chunks after the last one are missing.
    LostEnd,
}

pub struct Files {
    /// At least one.
    files: Vec<(LogFile, OnceLock<Result<Shapes>>)>,
    /// By chunk: its file, and its frame there.
    places: Vec<(usize, usize)>,
    has_lost_chunks: bool,
}

impl Files {
    /// Checks `sources`, which are one run's files, oldest first. `keep` gets each structure, in
    /// any order, and `take` gets the steps in theirs.
    pub fn scan<T>(
        sources: Vec<RawFile>,
        keep: impl FnMut(Structure) -> T,
        take: impl FnMut(Step<T>) -> Result<()>,
    ) -> Result<Self> {
        Self::scan_reading(sources, Reading::Whole, keep, take)
    }

    /// Like [`scan`](Self::scan), with a choice of what the structures have.
    pub fn scan_reading<T>(
        sources: Vec<RawFile>,
        reading: Reading,
        mut keep: impl FnMut(Structure) -> T,
        mut take: impl FnMut(Step<T>) -> Result<()>,
    ) -> Result<Self> {
        let mut has_lost_chunks = false;
        let mut take = |step| {
            has_lost_chunks |= matches!(step, Step::LostChunks);
            take(step)
        };
        let (mut files, mut places) = (Vec::<LogFile>::new(), Vec::new());
        for source in sources {
            let (mut file, kept) = LogFile::scan_reading(source, reading, &mut keep)?;
            if !follows(files.last(), &mut file)? {
                take(Step::LostChunks)?;
            }
            for (frame, kept) in file.frames.iter().zip(kept) {
                if frame.lost_before.is_some() {
                    take(Step::LostChunks)?;
                }
                take(Step::Chunk(kept)).map_err(|error| error.at(file.source.path.display()))?;
            }
            if file.header.tier == Tier::Lossy {
                take(Step::LostKeys)?;
            }
            places.extend((0..file.frames.len()).map(|frame| (files.len(), frame)));
            files.push(file);
        }

        let last =
            files.last_mut().ok_or_else(|| Error::new(ErrorKind::NotALog, "no file was given"))?;
        if last.ending != Ending::Run {
            take(Step::LostEnd)?;
        }
        if last.ending == Ending::Segment {
            last.note(Flaw::CutShort, last.source.length..last.source.length, None);
        }
        let files = files.into_iter().map(|file| (file, OnceLock::new())).collect();
        Ok(Self { files, places, has_lost_chunks })
    }

    /// Whether any chunks are missing before the last one.
    pub fn has_lost_chunks(&self) -> bool {
        self.has_lost_chunks
    }

    pub fn newest(&self) -> &LogFile {
        &self.files[self.files.len() - 1].0
    }

    pub fn iter(&self) -> impl Iterator<Item = &LogFile> {
        self.files.iter().map(|(file, _)| file)
    }

    /// The oldest file's intact header, with the tier of the most faded file.
    pub fn header(&self) -> Header {
        let mut header =
            self.iter().find(|file| file.header_is_intact).unwrap_or(self.newest()).header;
        header.tier = self.iter().map(|file| file.header.tier).fold(header.tier, Tier::max);
        header
    }

    /// Whether the first frame of the run is there.
    pub fn has_beginning(&self) -> bool {
        let oldest = &self.files[0].0;
        is_first(oldest) && oldest.frames.first().is_some_and(|it| it.lost_before.is_none())
    }

    pub fn damage(&self) -> Vec<Damage> {
        self.iter().flat_map(|file| file.damage.clone()).collect()
    }

    pub fn chunks(&self) -> Range<ChunkIndex> {
        0..self.places.len()
    }

    pub fn tier(&self, index: ChunkIndex) -> Tier {
        self.frame(index).0.header.tier
    }

    pub fn chunk(&self, index: ChunkIndex) -> Result<Chunk> {
        Chunk::complete(self.partial(index)?)
    }

    pub fn partial(&self, index: ChunkIndex) -> Result<PartialChunk<'_>> {
        let (file, frame) = self.frame(index);
        PartialChunk::read(file, frame, self.shapes(index)?)
    }

    /// For each chunk: false only if it has no event of this `kind`.
    pub fn may_have(&self, kind: Kind) -> impl Iterator<Item = bool> {
        let fits = move |shapes: &Shapes| shapes.iter().any(|shape| shape.kind() == Some(kind));
        self.files.iter().flat_map(move |(file, shapes)| {
            let shapes = shapes.get_or_init(|| Shapes::read(file));
            std::iter::repeat_n(shapes.as_ref().map_or(true, fits), file.frames.len())
        })
    }

    /// About the work of decoding a chunk, in events.
    pub fn weight(&self, index: ChunkIndex) -> u64 {
        const OF_ANY_FRAME: u64 = 128;
        let (_, frame) = self.frame(index);
        OF_ANY_FRAME + frame.events + (frame.bytes.end - frame.bytes.start)
    }

    /// The shapes of the file that holds a chunk.
    fn shapes(&self, index: ChunkIndex) -> Result<&Shapes> {
        let (file, shapes) = &self.files[self.places[index].0];
        shapes.get_or_init(|| Shapes::read(file)).as_ref().map_err(Clone::clone)
    }

    pub fn structure(&self, index: ChunkIndex) -> Result<Structure> {
        let (file, frame) = self.frame(index);
        file.structure(frame)
    }

    /// `keyed` are the edges that the chunk's key steps gave.
    pub fn vias(&self, index: ChunkIndex, keyed: &[(Edge, KeyOp)]) -> Result<Vias> {
        let (file, frame) = self.frame(index);
        file.vias(frame, keyed)
    }

    pub fn portions(&self, index: ChunkIndex) -> Result<Vec<Portion>> {
        let (file, frame) = self.frame(index);
        file.portions(frame)
    }

    fn frame(&self, index: ChunkIndex) -> (&LogFile, &StoredFrame) {
        let (file, frame) = self.places[index];
        (&self.files[file].0, &self.files[file].0.frames[frame])
    }
}

/// Whether `file` holds the first segment of its run.
fn is_first(file: &LogFile) -> bool {
    match file.header_is_intact {
        true => file.header.segments.first == 0,
        false => !store::is_later_segment(&file.source.path),
    }
}

/// Whether nothing is lost between `previous`, or the start of the run, and `file`.
fn follows(previous: Option<&LogFile>, file: &mut LogFile) -> Result<bool> {
    let Some(previous) = previous else { return Ok(is_first(file)) };
    if !(previous.header_is_intact && file.header_is_intact) {
        return Ok(false);
    }
    if previous.header.run != file.header.run {
        let paths = (previous.source.path.display(), file.source.path.display());
        let message = format!("{} and {} are from different runs", paths.0, paths.1);
        return Err(
            Error::new(ErrorKind::Damaged, message).with_hint("keep each run in its own folder")
        );
    }
    let adjacent = previous.header.segments.last.checked_add(1) == Some(file.header.segments.first);
    if !adjacent {
        file.note(Flaw::MissingSegments, 0..0, None);
    }
    Ok(adjacent && previous.ending != Ending::Open)
}
