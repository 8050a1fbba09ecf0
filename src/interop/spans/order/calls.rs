//! Between a span and those that it started: the request, and the reply.

use super::{
    bounds::{Bounds, Causes},
    evidence::Evidence,
    steps::Steps,
    ties::Tie,
};
use crate::{
    event::EdgeKind,
    interop::{
        mark::Siblings,
        spans::{
            role::{CallOutcome, SpanKind::*},
            stored::{Relation, StoredSpan},
        },
    },
};

/// How much of a child its parent's closing depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reply {
    /// Nothing.
    None,
    /// Perhaps anything.
    Possible,
    /// Perhaps anything but the child's closing, which came too late.
    Early,
    /// The child's opening for certain, since it answered, and perhaps all of it.
    Answer,
    /// The child's closing.
    Awaited,
}

/// How a child's times compare with its parent's end, where one clock gave both.
#[derive(Clone, Copy)]
struct Timing {
    may_start_after: bool,
    starts_after: bool,
    ends_after: bool,
}

impl Timing {
    fn of(evidence: &Evidence<'_>, parent: &StoredSpan, child: &StoredSpan) -> Option<Self> {
        let latest = |time| evidence.clocks.latest(parent, time);
        let (start, end) = (child.start?, child.end?);
        let is_one_clock =
            !evidence.clocks.is_remote(parent, child) && latest(start) >= parent.start?;
        let closed = parent.end?;
        is_one_clock.then(|| Self {
            may_start_after: latest(start) >= closed,
            starts_after: start > latest(closed),
            ends_after: end > latest(closed),
        })
    }
}

/// Adds the edges and doubts between one parent and its children, whose ties are `family`. Gives
/// the parent's steps.
pub fn order(evidence: &Evidence<'_>, family: &[Tie<'_>], bounds: &mut Bounds) -> Steps {
    let (at, events) = (family[0].target, evidence.events);
    let (parent, closing) = (evidence.span(at), events.closing(at));
    let is_remote = |tie: &&Tie<'_>| evidence.clocks.is_remote(parent, evidence.span(tie.span));
    // Of a call that was tried twice, nothing tells which try was answered.
    let was_retried = parent.role.kind == Client && family.iter().filter(is_remote).count() > 1;
    let mut steps = Steps::of(evidence, at);
    let (mut replies, mut started_late) = (Vec::new(), Vec::new());
    for tie in family {
        let (child, is_remote) = (evidence.span(tie.span), is_remote(&tie));
        let (first, last) = (events.opening(tie.span), events.closing(tie.span));
        let kind = match child.role.kind {
            Server | Consumer if is_remote => EdgeKind::Message,
            _ if tie.relation == Relation::FollowsFrom || !tie.encloses => EdgeKind::Link,
            _ => EdgeKind::Span,
        };
        bounds.edge(events.opening(at), first, kind);

        let local = Timing::of(evidence, parent, child);
        let reply = match local {
            _ if tie.is_deferred(evidence.spans, is_remote) => Reply::None,
            _ if is_remote && was_retried => Reply::Possible,
            _ if is_awaited(evidence, parent, child) => {
                if may_hide_late_work(evidence, parent, child) {
                    Reply::Answer
                } else {
                    Reply::Awaited
                }
            }
            Some(Timing { starts_after: true, .. }) => Reply::None,
            Some(Timing { ends_after: true, .. }) => Reply::Early,
            _ if is_request(parent, child) && parent.role.outcome == CallOutcome::Answered => {
                Reply::Answer
            }
            _ => Reply::Possible,
        };
        match reply {
            Reply::None => {}
            Reply::Possible => replies.push(last),
            Reply::Early => bounds.doubt(Causes::Before(last), vec![closing]),
            Reply::Answer => {
                bounds.edge(first, closing, kind);
                replies.push(last);
            }
            Reply::Awaited => bounds.edge(last, closing, kind),
        }
        // A span's context can be used after it ends, so a child may have been started after its
        // closing.
        let is_inside =
            matches!(reply, Reply::Awaited | Reply::Answer) || is_request(parent, child);
        if !is_inside && local.is_none_or(|it| it.may_start_after) {
            started_late.push(first);
        }
        let is_timed =
            local.is_some() || (is_remote && !matches!(child.role.kind, Server | Consumer));
        steps.add(evidence, tie.span, is_timed, reply != Reply::None);
    }
    bounds.doubt(Causes::UpTo(replies), vec![closing]);
    bounds.doubt(Causes::UpTo(vec![closing]), started_late);
    steps
}

fn is_request(parent: &StoredSpan, child: &StoredSpan) -> bool {
    (parent.role.kind, child.role.kind) == (Client, Server)
}

/// Whether a server may have worked on after its reply. Its span may end well after the reply, and
/// a clock that is behind hides that. With `--siblings`, the user vouches for the times.
fn may_hide_late_work(evidence: &Evidence<'_>, parent: &StoredSpan, child: &StoredSpan) -> bool {
    child.role.kind == Server
        && evidence.clocks.of(parent) != evidence.clocks.of(child)
        && parent.siblings == Siblings::Unknown
}

/// A parent waited for a child that lies inside it, unless something says that it need not have.
fn is_awaited(evidence: &Evidence<'_>, parent: &StoredSpan, child: &StoredSpan) -> bool {
    let times = [parent.start, child.start, child.end, parent.end];
    let is_inside = times[0].is_some() && times.is_sorted();
    let is_async = match (parent.role.kind, child.role.kind) {
        (_, Producer | Consumer) => true,
        // A producer's call to its broker.
        (_, Client) => false,
        (parent, _) => parent == Producer,
    };
    let times_tell = !evidence.clocks.is_remote(parent, child)
        || (parent.role.outcome != CallOutcome::Abandoned && evidence.clocks.agree(parent, child));
    is_inside && !is_async && times_tell
}
