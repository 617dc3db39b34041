//! Any line gets no answer, or one line of JSON-RPC.
#![no_main]

use serde_json::{Value, value::RawValue};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let line = input.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let answer = flashd::daemon::fuzzing::control_line(line);
    if !answer.is_empty() {
        assert_eq!(answer.iter().position(|&byte| byte == b'\n'), Some(answer.len() - 1));
        serde_json::from_slice::<&RawValue>(&answer).expect("an answer is JSON");
    } else {
        // Only notifications go unanswered, and those have no id.
        let request = serde_json::from_slice::<Value>(line).unwrap_or_default();
        assert!(request.get("id").is_none() && request[0].get("id").is_none());
    }
});
