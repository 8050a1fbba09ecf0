//! Packing: a tier, or the best log that fits a budget.

use std::{cell::OnceCell, fmt};

use tracing::Level;

use super::{
    Favour, Method,
    detail::Rewriter,
    frames::{self, FRAME_ITEMS},
    lossy::{Favoured, Scope, Thinner},
    progress::Progress,
    search::Search,
    split::core_frames,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Edge, EventId, Tier},
    replay::Log,
    store::{Ending, Header, Segments},
    text::counted,
};

/// Designing a mix takes memory for all edges and strands of a frame, so those of a large log have
/// only this many.
const MIX_ITEMS: usize = 130_000;

/// Starts to pack `log`, for the discipline that it is open under.
///
/// A log that is [ignoring](Log::ignoring) edges cannot be packed: the file would pass for the whole
/// run.
pub fn pack(log: &Log) -> Pack<'_> {
    Pack {
        log,
        method: None,
        favour: None,
        seed: 0,
        on_progress: Box::new(|_| {}),
        frame_items: FRAME_ITEMS,
    }
}

/// The settings of [`pack`]. The same log and settings give the same bytes.
#[must_use]
pub struct Pack<'a> {
    pub(super) log: &'a Log,
    pub(super) method: Option<Method>,
    favour: Option<Favour>,
    pub(super) seed: u64,
    on_progress: Box<dyn Fn(f64) + 'a>,
    pub(super) frame_items: usize,
}

/// A whole log file, in memory.
#[derive(Clone, PartialEq)]
pub struct Packed {
    pub(super) bytes: Vec<u8>,
    tier: Tier,
    method: Option<Method>,
    information: Option<f64>,
    spared: u64,
}

/// What the files at the core's size and above are made from.
pub(super) struct ExactTiers<'a> {
    rewriter: Rewriter<'a>,
    core: Packed,
    outline: OnceCell<Result<Packed>>,
    pub full: Packed,
}

impl<'a> Pack<'a> {
    /// Uses this method below the core's size. The default is [`Method::RdTask`]; on a small log all
    /// are tried, and the best is taken.
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Below the core's size, keeps the plans of these events exact for as long as the budget
    /// allows. Only [`Method::RdTask`] can.
    pub fn favour(self, favour: Favour) -> Self {
        Self { favour: Some(favour), ..self }
    }

    /// Seeds the test channels and the `random` method. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calls `report` now and then with the share of the work that is done, from 0 to 1.
    pub fn on_progress(self, report: impl Fn(f64) + 'a) -> Self {
        Self { on_progress: Box::new(report), ..self }
    }

    /// The log at `tier`, or at its own tier if that holds less. The lossy tier needs a budget.
    pub fn to_tier(&self, tier: Tier) -> Result<Packed> {
        let edges = self.core_edges()?;
        match tier {
            Tier::Full | Tier::Outline => {
                let rewriter = Rewriter::new(self.log, &edges)?;
                self.with_events(&rewriter, tier, 0, self.progress().enter(0.3, 1.0))
            }
            Tier::Core => Ok(self.core(&edges)),
            Tier::Lossy => {
                Err(Error::new(ErrorKind::Invalid, "the lossy tier has no size of its own")
                    .with_hint("give a budget below the size of the core tier"))
            }
        }
    }

    /// The best log of at most `budget` bytes.
    ///
    /// It has the highest tier that fits. Above the core, spare bytes go to the detail of warnings
    /// and errors, and then of the newest events. A budget below the smallest possible file is an
    /// error that states that size.
    pub fn to_budget(&self, budget: u64) -> Result<Packed> {
        let (methods, edges) = (self.methods()?, self.core_edges()?);
        let core = self.core(&edges);
        if core.len() <= budget {
            let progress = self.progress();
            let tiers = self.exact_tiers(&edges, core, progress.enter(0.0, 0.35))?;
            return self.above_core(&tiers, budget, progress.enter(0.35, 1.0));
        }
        let is_large = edges.len() + self.log.strands().len() > 2 * MIX_ITEMS;
        let is_mix = methods.contains(&Method::RdTask);
        let short = (is_large && is_mix).then(|| self.thinner(&edges, MIX_ITEMS)).transpose()?;
        let mut thinner = match short.filter(|short| short.smallest() <= budget) {
            Some(short) => short,
            None => self.thinner(&edges, FRAME_ITEMS)?,
        };
        drop(edges);
        let methods = match methods {
            [_, _, ..] if !thinner.is_small() => &[Method::RdTask],
            methods => methods,
        };
        self.below_core(&mut thinner, methods, budget, self.progress().enter(0.05, 1.0))
    }

    #[cfg(test)]
    pub(crate) fn with_frame_items(self, frame_items: usize) -> Self {
        Self { frame_items, ..self }
    }

    /// The edges that every tier starts from.
    pub(super) fn core_edges(&self) -> Result<Vec<Edge>> {
        if let Some((rule, _)) = self.log.ignored().first() {
            let message = format!("a log that ignores {rule} edges cannot be packed");
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(
                "the file would pass for the whole run; open the log again, and pack that",
            ));
        }
        Ok(self.log.closure().graph().core_edges())
    }

    pub(super) fn progress(&self) -> Progress<'_> {
        Progress::new(&*self.on_progress)
    }

    fn header(&self, tier: Tier) -> Header {
        let header = Header::new(self.log.run(), self.log.discipline(), tier.max(self.log.tier()));
        let segment = self.log.starts_late().into();
        Header { segments: Segments { first: segment, last: segment }, ..header }
    }

    pub(super) fn core(&self, edges: &[Edge]) -> Packed {
        let (header, frames) =
            (self.header(Tier::Core), core_frames(self.log, edges, self.frame_items));
        Packed::new(frames::encode(header, &frames, Ending::Run), header.tier)
    }

    pub(super) fn thinner(&self, edges: &[Edge], frame_items: usize) -> Result<Thinner> {
        let frames = core_frames(self.log, edges, self.frame_items.min(frame_items));
        let thinner =
            Thinner::new(self.header(Tier::Lossy), frames, Ending::Run, Scope::Log, self.seed)?;
        Ok(thinner.favour(match self.favour {
            None => Favoured::None,
            Some(Favour::Recent) => Favoured::Recent,
            Some(Favour::Warnings) => Favoured::Events(self.warnings()?),
        }))
    }

    /// The warnings and errors, oldest first.
    fn warnings(&self) -> Result<Vec<EventId>> {
        let (mut warnings, mut has_levels) = (Vec::new(), false);
        for event in self.log.events() {
            let event = event?;
            has_levels |= event.level().is_some();
            warnings.extend(
                event.level().is_some_and(|level| level <= Level::WARN).then_some(event.id),
            );
        }
        if !has_levels {
            return Err(Error::new(ErrorKind::Invalid, "no event of this log has a level")
                .with_hint("favour warnings when packing a log that still has them"));
        }
        Ok(warnings)
    }

    /// The methods that may be used.
    pub(super) fn methods(&self) -> Result<&[Method]> {
        match (&self.method, self.favour) {
            (None, None) => Ok(Method::ALL),
            (None | Some(Method::RdTask), Some(_)) => Ok(&[Method::RdTask]),
            (Some(method), None) => Ok(std::slice::from_ref(method)),
            (Some(method), Some(favour)) => Err(Error::new(
                ErrorKind::Invalid,
                format!("the method {method} cannot favour {favour}"),
            )
            .with_hint("only rd-task can; leave out the method")),
        }
    }

    pub(super) fn below_core(
        &self,
        thinner: &mut Thinner,
        methods: &[Method],
        budget: u64,
        progress: Progress<'_>,
    ) -> Result<Packed> {
        let smallest = thinner.smallest();
        if budget < smallest {
            let budget = counted(budget, "byte");
            let message =
                format!("this log takes at least {smallest} bytes, so {budget} cannot hold it");
            return Err(Error::new(ErrorKind::Invalid, message)
                .with_hint("that holds little but the ids of its events; give a larger budget"));
        }
        let (method, thinned) = thinner.best(methods, budget, progress)?;
        let packed = Packed::new(thinned.bytes, Tier::Lossy);
        Ok(Packed { method: Some(method), information: thinned.information, ..packed })
    }

    fn with_events(
        &self,
        rewriter: &Rewriter<'_>,
        tier: Tier,
        spared: usize,
        progress: Progress<'_>,
    ) -> Result<Packed> {
        let header = self.header(tier);
        let packed = Packed::new(rewriter.write(header, tier, spared, progress)?, header.tier);
        let spared = if tier == Tier::Full { rewriter.detailed() } else { spared };
        Ok(Packed { spared: spared as u64, ..packed })
    }

    pub(super) fn exact_tiers<'b>(
        &'b self,
        edges: &'b [Edge],
        core: Packed,
        progress: Progress<'_>,
    ) -> Result<ExactTiers<'b>> {
        let rewriter = Rewriter::new(self.log, edges)?;
        let full = self.with_events(&rewriter, Tier::Full, 0, progress.enter(0.3, 0.7))?;
        Ok(ExactTiers { rewriter, core, outline: OnceCell::new(), full })
    }

    pub(super) fn outline<'b>(&self, tiers: &'b ExactTiers<'_>) -> Result<&'b Packed> {
        let write = || self.with_events(&tiers.rewriter, Tier::Outline, 0, Progress::UNSEEN);
        tiers.outline.get_or_init(write).as_ref().map_err(Error::clone)
    }

    /// `budget` is no less than the size of the core tier.
    pub(super) fn above_core(
        &self,
        tiers: &ExactTiers<'_>,
        budget: u64,
        progress: Progress<'_>,
    ) -> Result<Packed> {
        let ExactTiers { rewriter, core, full, .. } = tiers;
        if full.len() <= budget {
            return Ok(full.clone());
        }
        let outline = self.outline(tiers)?;
        let (tier, base) =
            if outline.len() <= budget { (Tier::Outline, outline) } else { (Tier::Core, core) };
        let (most, floor) = (rewriter.detailed(), base.len());
        let share = (budget - floor) as f64 / (full.len() - floor) as f64;
        let guess = (share * most as f64) as usize;
        let search = Search { most, guess, floor, budget, slack: (budget - floor) / 100 };
        let mut steps = 0..;
        let found = search.run(|spared| {
            let progress = progress.step(steps.next().unwrap_or_default(), 4);
            let packed = self.with_events(rewriter, tier, spared, progress)?;
            Ok((packed.len(), packed))
        })?;
        Ok(found.filter(|packed| packed.spared > 0).unwrap_or_else(|| base.clone()))
    }
}

impl Packed {
    fn new(bytes: Vec<u8>, tier: Tier) -> Self {
        Self { bytes, tier, method: None, information: None, spared: 0 }
    }

    pub(super) fn len(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// The file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The file, as [`Log::from_bytes`] takes it.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// What it holds of every event.
    pub fn tier(&self) -> Tier {
        self.tier
    }

    /// How many events keep their times and values.
    pub fn detailed_events(&self) -> u64 {
        self.spared
    }

    /// The method that chose its edges, if the core did not fit.
    pub fn method(&self) -> Option<Method> {
        self.method
    }

    /// The mutual information of the method's test channels, in bits, summed over all their draws.
    ///
    /// It is no size: it supposes a reader that knows the edges already, and lacks only the draws.
    pub fn information(&self) -> Option<f64> {
        self.information
    }
}

impl fmt::Debug for Pack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Pack").field("log", self.log))
            .field("method", &self.method)
            .field("favour", &self.favour)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Packed").field("bytes", &self.len()))
            .field("tier", &self.tier)
            .field("method", &self.method)
            .finish_non_exhaustive()
    }
}
