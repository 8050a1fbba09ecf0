//! Follows a log that is being written.
//!
//! Fading rewrites and merges a folder's files, so a place in a file means nothing for long. What
//! has been seen is kept as the last `seq` of each strand.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::{Duration, Instant, SystemTime},
};

use foldhash::HashMap;

use super::{
    causes::Chunks,
    filter::{Filter, Place},
};
use crate::{
    error::Result,
    event::{RunId, StrandId},
    replay::{strand::Strand, stream::Stream},
    store::{self, Ending, Portion},
};

/// Opens a log again whenever it has changed.
pub struct Follower {
    path: PathBuf,
    /// The log's files when it was last opened.
    listing: Vec<(PathBuf, u64, Option<SystemTime>)>,
    last: Option<Position>,
}

/// How far a log went.
struct Position {
    run: RunId,
    seqs: Arc<HashMap<StrandId, u64>>,
    /// The first segment that may have more.
    segment: u32,
    is_finished: bool,
    /// When it was about to be opened.
    opened: Instant,
}

/// Why new events do not follow on from the old.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// The recorder deleted events before they could be read.
    Overtaken,
    /// The log is now that of another run.
    NewRun,
}

/// The log as it is now.
pub struct Growth {
    /// All of it.
    pub stream: Stream,
    /// Keeps the events that it did not have before.
    pub news: Filter,
    /// What lies between the old events and these.
    pub after: Option<Break>,
}

impl Follower {
    const PAUSE: Duration = Duration::from_millis(100);
    /// A log may be unreadable for a moment, while a new run replaces it.
    const PATIENCE: Duration = Duration::from_secs(5);

    /// `path` is a file or a folder.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), listing: Vec::new(), last: None }
    }

    /// Gives the log at once, and from then on waits until it changes. `None` once the recorder
    /// has finished it. `visit` gets each strand, in parts.
    pub fn wait(&mut self, mut visit: impl FnMut(&Strand)) -> Result<Option<Growth>> {
        let Some(last) = &self.last else {
            self.listing = self.list();
            return self.open(visit).map(Some);
        };
        // Anything but a file or a folder has been read to its end.
        if last.is_finished
            || fs::metadata(&self.path).is_ok_and(|it| !it.is_file() && !it.is_dir())
        {
            return Ok(None);
        }
        // Opening takes time in proportion to the log. This keeps it to a part of one core.
        thread::sleep((4 * last.opened.elapsed()).clamp(Self::PAUSE, 10 * Self::PAUSE));
        let mut failing = None;
        loop {
            let listing = self.list();
            if failing.is_some() || listing != self.listing {
                self.listing = listing;
                match self.open(&mut visit) {
                    Err(_)
                        if failing.get_or_insert_with(Instant::now).elapsed() < Self::PATIENCE => {}
                    opened => return opened.map(Some),
                }
            }
            thread::sleep(Self::PAUSE);
        }
    }

    fn list(&self) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
        let paths = store::segment_paths(&self.path).unwrap_or_else(|_| vec![self.path.clone()]);
        let describe =
            |path| fs::metadata(&path).ok().map(|it| (path, it.len(), it.modified().ok()));
        paths.into_iter().filter_map(describe).collect()
    }

    fn open(&mut self, mut visit: impl FnMut(&Strand)) -> Result<Growth> {
        let (opened, mut seqs) = (Instant::now(), HashMap::default());
        let stream = Stream::open(&self.path, |strand| {
            let last = seqs.entry(strand.id).or_default();
            *last = strand.last.max(*last);
            visit(strand);
        })?;
        let (files, mut news, mut after) = (stream.files(), Filter::default(), None);
        let (oldest, newest) = (files.header(), files.newest());
        match &self.last {
            Some(last) if last.run != oldest.run => after = Some(Break::NewRun),
            Some(last) => {
                after = (oldest.segments.first > last.segment).then_some(Break::Overtaken);
                let is_seen = |portion: &Portion| {
                    last.seqs.get(&portion.strand).is_some_and(|&seq| seq >= portion.last())
                };
                for index in files.chunks().rev() {
                    let portions = files.portions(index)?;
                    if !portions.is_empty() && portions.iter().all(is_seen) {
                        news.first_chunk = index + 1;
                        break;
                    }
                }
                news.places.push(Place::After(last.seqs.clone()));
                // A recorder may take back a frame that a failing disk did not keep whole.
                for (strand, seq) in &mut seqs {
                    *seq = last.seqs.get(strand).map_or(*seq, |&seen| seen.max(*seq));
                }
            }
            None => {}
        }
        let segment =
            newest.header.segments.last.saturating_add(u32::from(newest.ending == Ending::Segment));
        let is_finished = newest.ending == Ending::Run;
        self.last =
            Some(Position { run: oldest.run, seqs: seqs.into(), segment, is_finished, opened });
        Ok(Growth { stream, news, after })
    }
}
