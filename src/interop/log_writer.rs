//! Writes the log that an import or a merge makes, with each doubt in the frame that it is about.

use std::io::{self, Write};

use foldhash::HashMap;
use indicatif::ProgressBar;

use super::{Fault, limits};
use crate::{
    event::{Build, Doubt, Event, EventId, Start, StrandId},
    store::{Effort, Header, Structure, Writer},
};

pub struct LogWriter<'a, W> {
    writer: Writer<W>,
    bar: &'a ProgressBar,
    written: u64,
    /// The doubts that name events. Their `to` is emptied into `doubted`.
    doubts: Vec<Doubt>,
    /// By strand: the doubted events still to come, latest first, each with its doubt.
    doubted: HashMap<StrandId, Vec<(u64, usize)>>,
    /// For each index in `doubts`: the index of its copy in the open chunk.
    copies: HashMap<usize, usize>,
    /// The doubts that name no event. They go in the last chunk.
    unplaced: Vec<Doubt>,
}

impl<'a, W: Write> LogWriter<'a, W> {
    /// Past this many events, the best compression takes longer than it is worth.
    const MANY: u64 = 500_000;

    pub fn new(
        out: W,
        header: Header,
        events: u64,
        doubts: Vec<Doubt>,
        bar: &'a ProgressBar,
    ) -> Self {
        bar.set_length(events);
        let (unplaced, mut doubts): (Vec<_>, Vec<_>) =
            doubts.into_iter().partition(|doubt| doubt.to.is_empty());
        let mut doubted = HashMap::<_, Vec<_>>::default();
        for (index, doubt) in doubts.iter_mut().enumerate() {
            for id in std::mem::take(&mut doubt.to) {
                doubted.entry(id.strand).or_default().push((id.seq, index));
            }
        }
        doubted.values_mut().for_each(|seqs| seqs.sort_unstable_by(|a, b| b.cmp(a)));
        let effort = if events > Self::MANY { Effort::Fast } else { Effort::Small };
        let writer = Writer::new(out, header, effort);
        Self { writer, bar, written: 0, doubts, doubted, copies: HashMap::default(), unplaced }
    }

    /// Adds an event, which must come after its causes and the earlier events of its strand.
    pub fn push(&mut self, event: &Event) -> Result<(), Fault> {
        self.push_started(event, Start::Unstated)
    }

    /// Like [`push`](Self::push), for a strand whose `start` another log states.
    pub fn push_started(&mut self, event: &Event, start: Start) -> Result<(), Fault> {
        if event.causes.len() > limits::CAUSES {
            let message = format!("event {} has more than {} causes", event.id, limits::CAUSES);
            return Err(limits::past(message, "split the input").into());
        }
        self.writer.push_started(event, start, false).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidInput => {
                limits::past(error.to_string(), "remove that event from the input").into()
            }
            _ => Fault::Output(error),
        })?;
        self.store_doubts(event.id);
        self.written += 1;
        if self.written.is_multiple_of(4096) {
            self.bar.set_position(self.written);
        }
        Ok(())
    }

    /// States what was hooked.
    pub fn set_build(&mut self, build: Build) {
        self.writer.set_build(build);
    }

    /// The structure of the chunk that holds the latest event.
    pub fn structure(&mut self) -> &mut Structure {
        self.writer.structure()
    }

    /// Gives the open chunk the doubts about `up_to` and the earlier events of its strand.
    fn store_doubts(&mut self, up_to: EventId) {
        let Some(doubted) = self.doubted.get_mut(&up_to.strand) else { return };
        if self.writer.structure().doubts.is_empty() {
            self.copies.clear();
        }
        while let Some((seq, doubt)) = doubted.pop_if(|(seq, _)| *seq <= up_to.seq) {
            let copy = *self.copies.entry(doubt).or_insert_with(|| {
                self.writer.push_doubt(self.doubts[doubt].clone());
                self.writer.structure().doubts.len() - 1
            });
            self.writer.structure().doubts[copy].to.push(up_to.strand.event(seq));
        }
    }

    pub fn finish(mut self) -> Result<(), Fault> {
        let mut strands: Vec<_> = self.doubted.keys().copied().collect();
        strands.sort_unstable();
        strands.into_iter().for_each(|strand| self.store_doubts(strand.event(u64::MAX)));
        self.writer.structure().doubts.append(&mut self.unplaced);
        self.writer.finish()?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        event::{Answer, Discipline, RunId, Sources, StrandName, Tier},
        replay::Log,
        store::Ending,
    };

    /// Each event has a frame of its own, and 2:1 may depend on 4:1, which comes after 2:2.
    #[test]
    fn a_doubt_about_later_frames_outlasts_the_loss_of_its_own() {
        let ids = [(1, 1), (2, 1), (2, 2), (3, 1), (4, 1)].map(|(it, seq)| EventId::new(it, seq));
        let doubt =
            Doubt { from: Sources::UpTo(vec![ids[4]]), to: vec![ids[1]], hides_events: false };
        let (mut file, bar) = (Vec::new(), ProgressBar::hidden());
        let header = Header::new(RunId(1), Discipline::Causal, Tier::Full);
        let mut log_writer = LogWriter::new(&mut file, header, 5, vec![doubt], &bar);
        for id in ids {
            log_writer.push(&Event::bare(id, StrandName::Thread(id.strand.0, None))).unwrap();
            log_writer.writer.seal(Ending::Open).unwrap();
        }
        log_writer.finish().unwrap();

        let mut losses = 0;
        for at in 0..file.len() {
            let mut damaged = file.clone();
            damaged[at] ^= 0xFF;
            let Ok(log) = Log::from_bytes(damaged) else { continue };
            let Ok(answer) = log.must_undo_before(ids[4], ids[2]) else { continue };
            assert_eq!(answer, Answer::Unknown, "byte {at}");
            losses += usize::from(log.event(ids[1]).is_err());
        }
        assert!(losses > 0);
    }
}
