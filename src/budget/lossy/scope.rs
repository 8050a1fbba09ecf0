//! Whether a whole log or a recorder's segments are made lossy, and the effort that allows.

/// Up to this many edges in a frame, there is time to search more thoroughly.
pub const FEW_EDGES: usize = 30_000;

/// What the frames are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// A whole log, packed offline.
    Log,
    /// Some segments of a running recorder. Names must stay, for they join resumed strands; doubts
    /// must not reach into later segments; and time and memory are another program's.
    Segments,
}

/// How much time and memory the choice of edges may take.
pub struct Care {
    /// The most entries of one clock, and of all clocks together.
    pub lanes: usize,
    pub entries: usize,
    /// The steps that measuring every edge once may take, and the least for each edge.
    pub effort: usize,
    pub least_effort: usize,
    /// About the steps that measuring the plans of a frame may take.
    pub gauging: usize,
    /// About the edges and strands that all trials of barriers may visit.
    pub trials: usize,
    /// One in this many of the spare bytes may stay unused.
    pub slack: u64,
}

impl Scope {
    pub fn care(self) -> Care {
        match self {
            Self::Log => Care {
                lanes: 64,
                entries: 32 << 20,
                effort: 8 << 20,
                least_effort: 64,
                gauging: 2 << 20,
                trials: 3 << 20,
                slack: 500,
            },
            Self::Segments => Care {
                lanes: 16,
                entries: 2 << 20,
                effort: 0,
                least_effort: 16,
                gauging: 0,
                trials: 0,
                slack: 25,
            },
        }
    }
}
