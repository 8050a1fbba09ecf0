//! The paper's random instances: layered graphs in which every event has happened.

use rand::{Rng, RngExt};

use crate::{error::Result, logic::Model};

const EXTRA_PARENT: f64 = 0.35;
const CONFLICT: f64 = 0.08;

/// Events are numbered layer by layer, so a cause has a lower number than its effect.
pub(super) struct Instance {
    pub parents: Vec<Vec<usize>>,
    conflicts: Vec<[usize; 2]>,
}

impl Instance {
    pub fn generate(width: usize, depth: usize, rng: &mut impl Rng) -> Self {
        let (mut parents, mut conflicts) = (Vec::new(), Vec::new());
        for event in 0..width * depth {
            let layer = event / width;
            parents.push(if layer == 0 { Vec::new() } else { draw_parents(layer, width, rng) });
            let rivals = (layer * width..event).filter(|_| rng.random_bool(CONFLICT));
            conflicts.extend(rivals.map(|rival| [rival, event]));
        }
        Self { parents, conflicts }
    }

    /// The instance as an event structure. Event 7 is the constant `7`, and logged fact number 7.
    pub fn model(&self) -> Result<Model> {
        let events = || self.parents.iter().enumerate();
        let present = events().map(|(t, _)| format!("In({t}).\n"));
        let causes = events()
            .flat_map(|(t, parents)| parents.iter().map(move |p| format!("Cause({p}, {t}).\n")));
        let conflicts =
            self.conflicts.iter().map(|[t, u]| format!("Conf({t}, {u}). Conf({u}, {t}).\n"));
        present.chain(causes).chain(conflicts).collect::<String>().parse()
    }
}

/// One or two distinct parents from the layer before, and perhaps one from further back.
fn draw_parents(layer: usize, width: usize, rng: &mut impl Rng) -> Vec<usize> {
    let before = (layer - 1) * width;
    let first = rng.random_range(0..width);
    let mut parents = vec![before + first];
    if width > 1 && rng.random_bool(0.5) {
        parents.push(before + (first + rng.random_range(1..width)) % width);
    }
    if before > 0 && rng.random_bool(EXTRA_PARENT) {
        parents.push(rng.random_range(0..before));
    }
    parents
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_has_the_stated_frequencies() {
        let (width, depth) = (5, 2000);
        let instance = Instance::generate(width, depth, &mut crate::eval::random::generator(&[1]));
        let (mut two, mut extra) = (0.0, 0.0);
        for (event, parents) in instance.parents.iter().enumerate().skip(width) {
            let (near, far): (Vec<usize>, Vec<usize>) =
                parents.iter().partition(|&p| p / width + 1 == event / width);
            assert!(matches!(near[..], [_]) || matches!(near[..], [a, b] if a != b));
            assert!(far.len() <= 1 && far.iter().all(|p| p / width + 1 < event / width));
            two += (near.len() - 1) as f64 / 1e4;
            extra += far.len() as f64 / 1e4;
        }
        let conflicts = instance.conflicts.len() as f64 / (10 * depth) as f64;
        assert!((two - 0.5).abs() < 0.02 && (extra - 0.35).abs() < 0.02, "{two} {extra}");
        assert!((conflicts - 0.08).abs() < 0.008, "{conflicts}");
        assert!(instance.conflicts.iter().all(|[t, u]| t != u && t / width == u / width));
    }
}
