//! Any bytes get no response yet, or a well-formed one that later bytes would not change.
#![no_main]

use flashd::daemon::fuzzing::http_request;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(response) = http_request(input) else { return };
    let (head, body) = response.split_once("\r\n\r\n").expect("a response has a head");
    assert!(head.starts_with("HTTP/1.1 "));
    assert!(body.is_empty() || head.contains(&format!("Content-Length: {}\r\n", body.len())));
    let later = http_request(&[input, b"more"].concat()).expect("a response is final");
    assert_eq!(later.lines().next(), response.lines().next());
});
