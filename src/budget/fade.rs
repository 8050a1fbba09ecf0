//! Rewrites the segments of a running recorder at a lower tier.
//!
//! It sees nothing of the other segments, so whatever reaches into them stays as it is: edges
//! from their events, spans opened there, resumed strands and key steps.

use std::ops::Range;

use super::{
    Method,
    frames::{self, FRAME_EVENTS, FRAME_ITEMS, Local},
    lossy::{Scope, Thinner},
    outline::{Outliner, unwritable},
    progress::Progress,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Build, Doubt, Edge, Sources, Tier},
    graph::{Cut, Graph},
    store::{
        Chunk, Effort, Ending, Header, KeyStep, KeyTable, LogFile, Portion, RawFile, Shapes,
        Structure, Vias, Writer, limits,
    },
};

/// Rewrites consecutive segment files, oldest first, as one file that spans them all.
///
/// Its tier is `to`, or that of the most faded input. `budget` counts only when `to` is lossy:
/// the file is then at most that large, and `None` means that none can be. Lost frames stay
/// lost, with their count of events. A damaged header is refused, and so is a loss between files.
pub(crate) fn fade(files: Vec<RawFile>, to: Tier, budget: u64) -> Result<Option<Vec<u8>>> {
    let (scanned, mut structures) = scan(files)?;
    let (header, ending) = span(&scanned, to)?;
    match header.tier {
        Tier::Full | Tier::Outline => with_events(&scanned, structures, header, ending).map(Some),
        Tier::Core => Ok(Some(frames::encode(header, &core(structures)?, ending))),
        Tier::Lossy => {
            settle_keys(&scanned, &mut structures);
            let seed = header.run.0 ^ u64::from(header.segments.first);
            let mut thinner =
                Thinner::new(header, core(structures)?, ending, Scope::Segments, seed)?;
            let budget = if to == Tier::Lossy { budget } else { u64::MAX };
            if budget < thinner.smallest() {
                return Ok(None);
            }
            Ok(Some(thinner.best(&[Method::RdTask], budget, Progress::UNSEEN)?.1.bytes))
        }
    }
}

/// The files, and the structures of all their frames.
pub(super) fn scan(files: Vec<RawFile>) -> Result<(Vec<LogFile>, Vec<Structure>)> {
    let (mut scanned, mut structures) = (Vec::new(), Vec::new());
    for source in files {
        let (file, frames) = LogFile::scan(source)?;
        let losses = file.frames.iter().map(|frame| frame.lost_before);
        let frames = frames.into_iter().zip(losses);
        structures.extend(frames.map(|(frame, lost_before)| Structure { lost_before, ..frame }));
        scanned.push(file);
    }
    Ok((scanned, structures))
}

/// Turns key steps into edges, since a reader forgets all keys after a lossy file. A step on a key
/// that earlier segments may have used becomes a doubt.
pub(super) fn settle_keys(files: &[LogFile], structures: &mut [Structure]) {
    let (mut keys, mut structures) = (KeyTable::default(), structures.iter_mut());
    let mut seen_all = files.first().is_some_and(|file| file.header.segments.first == 0);
    for file in files {
        for frame in structures.by_ref().take(file.frames.len()) {
            if frame.lost_before.is_some() {
                (keys, seen_all) = (KeyTable::default(), false);
            }
            let mut to = Vec::new();
            for KeyStep { event, op, key, silent } in std::mem::take(&mut frame.keys) {
                let mut causes = Vec::new();
                let whole = keys.apply((event, op, &key), &mut causes, || seen_all);
                causes.retain(|cause| !silent && cause.strand != event.strand);
                frame.edges.extend(causes.into_iter().map(|cause| Edge { effect: event, cause }));
                to.extend((!silent && !whole).then_some(event));
            }
            if !to.is_empty() {
                to.sort_unstable();
                to.dedup_by_key(|id| id.strand);
                frame.doubts.push(Doubt { from: Sources::Anywhere, to, hides_events: false });
            }
        }
        if file.header.tier == Tier::Lossy {
            (keys, seen_all) = (KeyTable::default(), false);
        }
    }
}

/// The header and the ending of one file that stands for `files`.
pub(super) fn span(files: &[LogFile], to: Tier) -> Result<(Header, Ending)> {
    let refuse = |kind, message: String| {
        Error::new(kind, message).with_hint("`rewind pack` rewrites any log that opens")
    };
    let (Some(first), Some(last)) = (files.first(), files.last()) else {
        return Err(refuse(ErrorKind::Invalid, "there is no segment to rewrite".into()));
    };
    if let Some(file) = files.iter().find(|file| !file.header_is_intact) {
        let message = format!("{} has a corrupt header", file.source.path.display());
        return Err(refuse(ErrorKind::Damaged, message));
    }
    for (file, next) in files.iter().zip(&files[1..]) {
        let adjacent = file.header.segments.last.checked_add(1) == Some(next.header.segments.first);
        if !adjacent || file.header.run != next.header.run || file.ending == Ending::Open {
            let (file, next) = (file.source.path.display(), next.source.path.display());
            return Err(refuse(ErrorKind::Damaged, format!("{next} does not follow {file}")));
        }
    }
    let mut header = first.header;
    header.segments.last = last.header.segments.last;
    header.tier = files.iter().map(|file| file.header.tier).fold(to, Tier::max);
    Ok((header, last.ending))
}

/// Groups frames so that each group fits one frame, and has no loss inside. There is always a group.
fn groups(structures: &[Structure]) -> Vec<Range<usize>> {
    let (mut groups, mut start) = (Vec::new(), 0);
    let (mut items, mut events) = (0, 0);
    for (at, frame) in structures.iter().enumerate() {
        let (more_items, more_events) = (frames::items(frame), frame.events());
        let overflows = items + more_items > FRAME_ITEMS || events + more_events > FRAME_EVENTS;
        if at > start && (overflows || frame.lost_before.is_some()) {
            groups.push(start..at);
            (start, items, events) = (at, 0, 0);
        }
        (items, events) = (items + more_items, events + more_events);
    }
    groups.push(start..structures.len());
    groups
}

/// The same structure in as few frames as can hold it, without implied edges.
fn core(structures: Vec<Structure>) -> Result<Vec<Structure>> {
    let mut frames = joined(structures)?;
    for frame in &mut frames {
        frame.edges = Local::new(frame)?.core_edges();
    }
    Ok(frames)
}

/// The same structure in as few frames as can hold it.
pub(super) fn joined(mut structures: Vec<Structure>) -> Result<Vec<Structure>> {
    let (groups, build) = (groups(&structures), build(&structures));
    let merge = |group: Range<usize>| {
        let mut frame = frames::join(&structures[group.clone()])?;
        for part in &mut structures[group] {
            frames::move_notes(std::mem::take(part), &mut frame);
        }
        Ok(frame)
    };
    let mut merged = groups.into_iter().map(merge).collect::<Result<Vec<_>>>()?;
    frames::state_build(&mut merged, &build);
    Ok(merged)
}

fn build(structures: &[Structure]) -> Build {
    let mut builds = structures.iter().map(|frame| &frame.build);
    builds.find(|build| !build.is_empty()).cloned().unwrap_or_default()
}

/// Decodes the chunks of `files`, one at a time.
fn chunks(files: &[LogFile]) -> impl Iterator<Item = Result<Chunk>> {
    files.iter().flat_map(|file| {
        let shapes = Shapes::read(file);
        let read = move |frame| Chunk::read(file, frame, shapes.as_ref().map_err(Error::clone)?);
        file.frames.iter().map(read)
    })
}

fn with_events(
    files: &[LogFile],
    mut structures: Vec<Structure>,
    header: Header,
    ending: Ending,
) -> Result<Vec<u8>> {
    let outliner = (header.tier == Tier::Outline).then(|| survey(files)).transpose()?;
    let effort = if outliner.is_some() { Effort::Small } else { Effort::Fast };
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, header, effort);
    writer.set_build(build(&structures));
    let mut copier = Copier { writer, outliner, events: 0, weight: 0 };
    let vias = files.iter().flat_map(|file| file.frames.iter().map(|frame| file.vias(frame, &[])));
    let mut chunks = chunks(files).zip(vias);
    for group in groups(&structures) {
        let joined = frames::join(&structures[group.clone()])?;
        let local = Local::new(&joined)?;
        let edges = if header.tier == Tier::Full { joined.edges } else { local.core_edges() };
        for (structure, (chunk, vias)) in structures[group].iter_mut().zip(&mut chunks) {
            let copied =
                copier.copy(&chunk?, &vias?, std::mem::take(structure), &local.graph, &edges);
            copied.map_err(unwritable)?;
        }
    }
    copier.writer.seal(ending).map_err(unwritable)?;
    Ok(bytes)
}

fn survey(files: &[LogFile]) -> Result<Outliner> {
    let mut outliner = Outliner::default();
    for chunk in chunks(files) {
        let chunk = chunk?;
        for (at, portion) in chunk.portions.iter().enumerate() {
            portion.seqs().for_each(|seq| outliner.survey(&chunk.event(at, seq)));
        }
    }
    Ok(outliner)
}

/// Copies whole chunks into frames, so that a chunk's notes stay with its events.
struct Copier<'a> {
    writer: Writer<&'a mut Vec<u8>>,
    outliner: Option<Outliner>,
    /// What the open frame holds so far.
    events: u64,
    weight: usize,
}

impl Copier<'_> {
    fn copy(
        &mut self,
        chunk: &Chunk,
        vias: &Vias,
        structure: Structure,
        graph: &Graph,
        edges: &[Edge],
    ) -> std::io::Result<()> {
        let events = structure.events();
        let values = if self.outliner.is_some() { 4 * events as usize } else { chunk.weight };
        let weight = values + size_of::<Portion>() * frames::items(&structure);
        let overflows = self.events + events > limits::CHUNK_EVENTS as u64
            || self.weight + weight > limits::CHUNK_BYTES;
        let follows_loss = structure.lost_before.is_some();
        if (overflows && self.events > 0) || (follows_loss && !self.writer.structure().is_empty()) {
            self.writer.seal(Ending::Open)?;
            (self.events, self.weight) = (0, 0);
        }
        if follows_loss {
            self.writer.structure().lost_before = structure.lost_before;
        }
        if self.events == 0 {
            self.writer.structure().follows_doubt = structure.follows_doubt;
            self.writer.set_doubted(structure.follows_doubt);
        }
        (self.events, self.weight) = (self.events + events, self.weight + weight);

        for id in graph.in_order(&Cut::new(
            chunk.portions.iter().map(|portion| (portion.strand, portion.seqs())),
        )) {
            let Some(portion) = chunk.portion_of(id) else { continue };
            let mut event = chunk.event(portion, id.seq);
            if let Some(outliner) = &self.outliner {
                outliner.strip(&mut event);
            }
            vias.attach(&mut event, frames::causes(edges, id));
            let Portion { start, resumes, .. } = chunk.portions[portion];
            self.writer.push_started(&event, start, resumes)?;
        }
        frames::move_notes(structure, self.writer.structure());
        Ok(())
    }
}
