//! `/health` and `/metrics` as HTTP clients meet them.

use std::io::{Read, Write};

use serde_json::json;

use crate::net::{Net, connect};

fn fetch(address: &str, request: &str) -> (String, String) {
    let (mut stream, mut response) = (connect(address), String::new());
    stream.write_all(request.as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    response.split_once("\r\n\r\n").map(|(head, body)| (head.into(), body.into())).unwrap()
}

#[test]
fn each_method_and_form_of_target_gets_its_status_and_no_page_shows_a_name_or_an_amount() {
    let mut net = Net::line();
    net.start("a", &["--no-storage", "--metrics", "127.0.0.1:0"]);
    let addresses = net.client("a").call("info", json!({}))["result"]["addresses"].take();
    assert!(addresses["control"].as_str().unwrap().starts_with("127.0.0.1:"));
    let address = addresses["metrics"].as_str().unwrap();
    for (target, status) in [
        ("/health", 200),
        ("/metrics?name=x", 200),
        ("http://node.example:9100/health", 200),
        ("http://node.example/metrics?x=/y", 200),
        ("http://health", 404),
        ("/x?to=http://node/health", 404),
        ("/", 404),
    ] {
        let ask =
            |method| fetch(address, &format!("{method} {target} HTTP/1.1\r\nHost: x\r\n\r\n"));
        let (head, body) = ask("GET");
        assert!(head.starts_with(&format!("HTTP/1.1 {status} ")), "{target}: {head}");
        assert!(head.contains(&format!("Content-Length: {}\r\n", body.len())));
        assert_eq!(ask("HEAD"), (head, String::new()));
        let mut words = body.split(|c: char| !c.is_alphanumeric());
        assert!(!words.any(|word| ["b", "c", "1000", "2000"].contains(&word)), "{body}");
    }
    let large = "x".repeat(1 << 20);
    for (request, status) in [
        (format!("POST /health HTTP/1.1\r\nContent-Length: {}\r\n\r\n{large}", large.len()), 405),
        ("DELETE /metrics HTTP/1.0\n\n".into(), 405),
        ("POST /other HTTP/1.1\r\n\r\n".into(), 404),
        ("GET\r\n\r\n".into(), 400),
        (format!("GET /health HTTP/1.1\r\nCookie: {large}\r\n\r\n"), 431),
    ] {
        let (head, _) = fetch(address, &request);
        assert!(head.starts_with(&format!("HTTP/1.1 {status} ")), "{request:.40}: {head}");
        assert!(head.contains("Allow: GET, HEAD"));
    }
}
