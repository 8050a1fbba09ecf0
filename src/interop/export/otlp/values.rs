//! Ids and values, as OTLP's JSON has them.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Map, Value as Json, json};

use crate::{event::Value, interop::fingerprint};

/// How spans refer to a span.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Context {
    pub trace: u128,
    pub span: u64,
}

/// `text` as a hex id. If it is none, a hash of it, so that equal texts give equal ids.
pub fn trace_id(text: &str) -> u128 {
    let stated = u128::from_str_radix(text, 16).ok().filter(|&id| id != 0);
    stated.unwrap_or_else(|| fingerprint(text).max(1).into())
}

/// See [`trace_id`].
pub fn span_id(text: &str) -> u64 {
    let id = trace_id(text);
    id.try_into().unwrap_or_else(|_| fingerprint(id).max(1))
}

/// Each of `pairs` is a key and an `AnyValue`.
pub fn attributes<'a>(pairs: impl Iterator<Item = (&'a String, Json)>) -> Json {
    pairs.map(|(key, value)| json!({"key": key, "value": value})).collect()
}

pub fn any(value: &Value) -> Json {
    let text = value.to_string();
    match *value {
        Value::Bool(value) => json!({ "boolValue": value }),
        Value::I64(_) | Value::U64(_) | Value::I128(_) | Value::U128(_)
            if text.parse::<i64>().is_ok() =>
        {
            json!({ "intValue": text })
        }
        Value::F64(value) if value.is_finite() => json!({ "doubleValue": value }),
        Value::F64(_) => json!({ "doubleValue": text.replace("inf", "Infinity") }),
        Value::Bytes(ref bytes) => json!({ "bytesValue": STANDARD.encode(bytes) }),
        _ => json!({ "stringValue": text }),
    }
}

/// The `AnyValue` for a list, a map or a part of one. Its parser has bounded its depth.
pub fn nested_any(json: &Json) -> Json {
    match json {
        Json::Null => json!({}),
        Json::Bool(value) => any(&Value::Bool(*value)),
        Json::Number(number) if number.is_f64() => json!({ "doubleValue": number }),
        Json::Number(number) => any(&Value::I128(number.as_i128().unwrap_or_default())),
        Json::String(text) => json!({ "stringValue": text }),
        Json::Array(items) => {
            json!({"arrayValue": {"values": Json::from_iter(items.iter().map(nested_any))}})
        }
        Json::Object(members) => json!({"kvlistValue": {"values": nested_attributes(members)}}),
    }
}

pub fn nested_attributes(members: &Map<String, Json>) -> Json {
    attributes(members.iter().map(|(key, json)| (key, nested_any(json))))
}
