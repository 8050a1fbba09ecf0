//! What a span's kind, status and attributes say about order, by OpenTelemetry's conventions.

use super::model::{Fields, KINDS, STATUSES, names, number_of};
use crate::event::Value;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum SpanKind {
    #[default]
    Internal,
    Server,
    Client,
    Producer,
    Consumer,
}

/// How a call ended for its caller.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum CallOutcome {
    /// Nothing went wrong, as far as the span says.
    #[default]
    Unstated,
    /// It has a status that only the one who was called can have given.
    Answered,
    /// It may have ended without an answer.
    Abandoned,
}

#[derive(Clone, Copy, Default)]
pub struct Role {
    pub kind: SpanKind,
    pub failed: bool,
    pub outcome: CallOutcome,
    /// It is a `receive` operation, which learns of its links only after it has opened.
    pub receives: bool,
    pub dropped_links: bool,
    pub dropped_events: bool,
    pub dropped_attributes: bool,
}

/// gRPC's codes that no library makes up on its own, by number and by name.
const GRPC_ANSWERS: [(&str, &str); 9] = [
    ("0", "OK"),
    ("3", "INVALID_ARGUMENT"),
    ("5", "NOT_FOUND"),
    ("6", "ALREADY_EXISTS"),
    ("7", "PERMISSION_DENIED"),
    ("9", "FAILED_PRECONDITION"),
    ("10", "ABORTED"),
    ("11", "OUT_OF_RANGE"),
    ("15", "DATA_LOSS"),
];
/// The statuses with which a proxy gives up on a server.
const HTTP_GIVEN_UP: [u16; 5] = [408, 499, 502, 503, 504];

impl Role {
    /// Of two fields with one name the later counts: the span's own parts follow its attributes.
    pub fn of(fields: &Fields) -> Self {
        use SpanKind::*;
        let (mut role, mut status, mut answered) = (Self::default(), None, None);
        for (name, value) in fields {
            let is_some = || value.to_string().parse().is_ok_and(|count: u64| count > 0);
            match &**name {
                names::KIND => {
                    let kinds = [Internal, Server, Client, Producer, Consumer];
                    role.kind = number_of(value, &KINDS).map_or(role.kind, |it| kinds[it - 1]);
                }
                names::STATUS => status = number_of(value, &STATUSES).map(|it| STATUSES[it - 1]),
                names::DROPPED_LINKS => role.dropped_links = is_some(),
                names::DROPPED_EVENTS => role.dropped_events = is_some(),
                names::DROPPED_ATTRIBUTES => role.dropped_attributes = is_some(),
                "messaging.operation" | "messaging.operation.type" => {
                    role.receives |= value.to_string() == "receive";
                }
                // A call over HTTP/2 may have both kinds of status, and then each must agree.
                name => {
                    if let Some(is_answer) = is_answer(name, value) {
                        answered = Some(is_answer && answered != Some(false));
                    }
                }
            }
        }
        role.failed = status == Some("ERROR");
        role.outcome = match (answered, status) {
            (Some(true), _) | (None, Some("OK")) => CallOutcome::Answered,
            (Some(false), _) | (None, Some(_)) => CallOutcome::Abandoned,
            (None, None) => CallOutcome::Unstated,
        };
        role
    }
}

/// If the field is a call's status: whether that can only have come from the server.
fn is_answer(name: &str, value: &Value) -> Option<bool> {
    match name {
        "http.response.status_code" | "http.status_code" => {
            let is_final = |code| (200..600).contains(&code) && !HTTP_GIVEN_UP.contains(&code);
            Some(value.to_string().parse().is_ok_and(is_final))
        }
        "rpc.grpc.status_code" | "rpc.response.status_code" => {
            let code = value.to_string();
            Some(GRPC_ANSWERS.iter().any(|&(number, name)| code == number || code == name))
        }
        _ => None,
    }
}
