//! The figures that the paper prints. They are only ever shown beside ours.
//!
//! Source: Jianfeng Xu, "Closure-Preserving Rate-Distortion for Reversible Logging", section 6.

use crate::event::Discipline;

/// One discipline's row in each of the four tables.
pub struct Published {
    /// Log size, core size, core mass, core-only rate, entropy.
    pub core: [f64; 5],
    /// Loss and violation at the lowest rate: RD-Task, RD-Sem, random dropping.
    pub lowest: [[f64; 2]; 3],
    /// The same at the core-only rate, then core-only and full logging.
    pub at_core: [[f64; 2]; 5],
    /// The least rate and the saving: for the violation target, then for the loss target.
    pub minimum: [[f64; 2]; 2],
}

/// The paper's figures for `discipline`.
pub fn figures(discipline: Discipline) -> Published {
    const PERFECT: [f64; 2] = [0.0, 0.0];
    match discipline {
        Discipline::Causal => Published {
            core: [14.0, 5.0, 0.402, 1.856, 3.727],
            lowest: [[0.58, 0.480], [0.63, 0.450], [13.0, 1.0]],
            at_core: [PERFECT, PERFECT, [0.14, 0.130], PERFECT, PERFECT],
            minimum: [[0.337, 1.519], [0.254, 1.602]],
        },
        Discipline::CauseRespecting => Published {
            core: [14.0, 5.0, 0.402, 1.856, 3.727],
            lowest: [[0.83, 0.320], [0.03, 0.015], [8.0, 1.0]],
            at_core: [PERFECT, PERFECT, [0.01, 0.005], PERFECT, PERFECT],
            minimum: [[0.018, 1.838], [0.008, 1.848]],
        },
        Discipline::InverseCausal => Published {
            core: [14.0, 14.0, 1.0, 3.727, 3.727],
            lowest: [[1.70, 0.385], [1.92, 0.440], [6.0, 1.0]],
            at_core: [PERFECT, [0.07, 0.030], PERFECT, PERFECT, PERFECT],
            minimum: [[1.174, 2.553], [0.982, 2.745]],
        },
    }
}
