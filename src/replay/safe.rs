//! Plans that can be acted on where a log has doubts.

use super::Log;
use crate::{error::Result, event::EventId, graph::Plan};

impl Log {
    /// All that may have to be undone to undo `target`: the upper bound of [`plan`](Self::plan).
    ///
    /// It holds every event of the log that the true plan holds, and perhaps extra ones.
    /// [`Plan::certain`] counts those that are known to be needed. [`Plan::is_safe`] is false if
    /// events that the log has lost may be needed too. Without doubts, it is the ordinary plan.
    ///
    /// # Order
    ///
    /// The target comes last. Of two other events:
    ///
    /// - If one is known to depend on the other, they come in the order that the discipline demands.
    /// - So they do if one may depend on the other, and the log's edges and doubts leave no path
    ///   the other way.
    /// - If paths lead both ways, no order is sure to be legal, and this one may not be. Undo such
    ///   events as one step. A lossy log has them wherever it gave up edges.
    ///
    /// An extra event may in truth lie on the target's other side, where the log cannot tell.
    pub fn safe_plan(&self, target: EventId) -> Result<Plan> {
        self.check(target)?;
        Ok(self.closure.safe_plan(target, self.discipline()))
    }
}
