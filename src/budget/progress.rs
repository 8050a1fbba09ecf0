//! How far a long piece of work has come.

/// A part of the whole work, which goes from 0 to 1.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    report: &'a dyn Fn(f64),
    start: f64,
    length: f64,
}

impl<'a> Progress<'a> {
    pub const UNSEEN: Progress<'static> = Progress::new(&|_| {});

    pub const fn new(report: &'a dyn Fn(f64)) -> Self {
        Self { report, start: 0.0, length: 1.0 }
    }

    /// Reports that this share of the part is done.
    pub fn reach(self, share: f64) {
        (self.report)(self.start + self.length * share);
    }

    /// Enters the part between two shares of this one.
    pub fn enter(self, from: f64, to: f64) -> Self {
        self.reach(from);
        Self { start: self.start + self.length * from, length: self.length * (to - from), ..self }
    }

    /// Enters part `at` of `count` equal parts.
    pub fn part(self, at: usize, count: usize) -> Self {
        self.enter(at as f64 / count as f64, (at + 1) as f64 / count as f64)
    }

    /// Enters step `at` of a search that usually takes about `usual` steps.
    pub fn step(self, at: usize, usual: usize) -> Self {
        let done = |steps: usize| 1.0 - (-1.5 * steps as f64 / usual as f64).exp();
        self.enter(done(at), done(at + 1))
    }
}
