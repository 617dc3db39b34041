//! The control API against the JSON-RPC 2.0 specification.

use std::net::Shutdown;

use flashd::control::{REQUEST_BYTES_MAX, RpcError};
use serde_json::{Value, json};

use crate::net::{Net, Rpc};

/// Sends `text`, ends the input, and reduces each answer to its id and its error's code, or 0.
fn exchange(mut client: Rpc, text: &[u8]) -> Value {
    fn brief(answer: &Value) -> Value {
        if let Some(batch) = answer.as_array() {
            let mut answers: Vec<_> = batch.iter().map(brief).collect();
            answers.sort_by_key(Value::to_string);
            return json!({ "batch": answers });
        }
        assert_eq!(answer["jsonrpc"], "2.0");
        assert_ne!(answer.get("result").is_some(), answer.get("error").is_some());
        json!([answer.get("id").unwrap(), answer["error"]["code"].as_i64().unwrap_or(0)])
    }

    client.send(text);
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    let answers = std::iter::repeat_with(|| client.answer()).take_while(|answer| !answer.is_null());
    answers.map(|answer| brief(&answer)).collect()
}

#[test]
fn each_kind_of_line_gets_the_answer_that_the_specification_gives() {
    let net = Net::in_memory();
    let (parse, invalid) = (json!([[null, -32700]]), json!([[null, -32600]]));
    let cases: [(&[u8], Value); _] = [
        (br#"{"jsonrpc":"2.0","id":1,"method":"info"}"#, json!([[1, 0]])),
        (br#"{"jsonrpc":"2\u002e0","id":"x","method":"\u0069nfo"}"#, json!([["x", 0]])),
        (br#"{"jsonrpc":"2.0","method":"mint"}"#, json!([])),
        (br#"{"id":1,"method":"info"}"#, json!([[1, -32600]])),
        (br#"{"jsonrpc":"1.0","id":2,"method":"info"}"#, json!([[2, -32600]])),
        (br#"{"jsonrpc":2.0,"id":3,"method":"info"}"#, json!([[3, -32600]])),
        (br#"{"jsonrpc":"2.0","id":4}"#, json!([[4, -32600]])),
        (br#"{"jsonrpc":"2.0","id":5,"method":1}"#, json!([[5, -32600]])),
        (br#"{"jsonrpc":"2.0","method":1,"params":"bar"}"#, invalid.clone()),
        (br#"{"jsonrpc":"2.0","id":1,"id":2,"method":"info"}"#, invalid.clone()),
        (br#"{"jsonrpc":"2.0","id":1,"id":2,"#, parse.clone()),
        (br#""text" and more"#, parse.clone()),
        (b"{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"info\",\"x\":\"\xff\"}", parse.clone()),
        (br#"[{"jsonrpc":"2.0","id":1,"method":"info"},{"jsonrpc""#, parse.clone()),
        (b"[", parse),
        (b"[]", invalid),
        (br#"[1,["2.0",1,"info",{}]]"#, json!([{"batch": [[null, -32600], [null, -32600]]}])),
        (br#"[{"jsonrpc":"2.0","method":"info"},{"jsonrpc":"2.0","method":"mint"}]"#, json!([])),
        (
            br#"[{"jsonrpc":"2.0","id":1,"method":"pay","params":{"receiver":"c","amount":1}},
                 {"jsonrpc":"2.0","method":"info"}, {"foo":"boo"},
                 {"jsonrpc":"2.0","id":2,"method":"mint"}, {"jsonrpc":"2.0","id":3,"method":"ready"}]"#,
            json!([{"batch": [[1, 0], [2, -32601], [3, 0], [null, -32600]]}]),
        ),
    ];
    for (text, expected) in cases {
        let line: Vec<u8> = text.iter().copied().filter(|&byte| byte != b'\n').collect();
        for ending in [&b"\n"[..], b"\r\n", b""] {
            let answers = exchange(net.client("a"), &[&line, ending].concat());
            assert_eq!(answers, expected, "{}", String::from_utf8_lossy(text));
        }
    }
}

#[test]
fn the_first_line_follows_the_same_rules() {
    let net = Net::in_memory();
    let token = net.data_dir("a").token().unwrap();
    let auth =
        |token: &str| json!({"jsonrpc": "2.0", "method": "auth", "params": {"token": token}});
    let info = json!({"jsonrpc": "2.0", "id": 7, "method": "info"});
    for (text, expected) in [
        (format!("{}\n{info}", auth(&token)), json!([[7, 0]])),
        (format!("{}\n{info}", auth("wrong")), json!([])),
        (format!("[{},{info}]", auth(&token)), json!([{"batch": [[7, 0]]}])),
        (format!("[{},{info}]", auth("wrong")), json!([{"batch": [[7, -32001]]}])),
        (format!("[{info},{}]", auth(&token)), json!([{"batch": [[7, -32001]]}])),
        (format!("{info}\n{}", " ".repeat(1 << 20)), json!([[7, -32001]])),
        (r#"{"id":7,"method":"auth"}"#.into(), json!([[7, -32600]])),
        ("[{".into(), json!([[null, -32700]])),
    ] {
        assert_eq!(exchange(net.stranger("a"), text.as_bytes()), expected, "{text:.200}");
    }
}

#[test]
fn a_line_past_the_limit_gets_an_error_whether_it_is_the_first_or_not() {
    let net = Net::in_memory();
    for length in [REQUEST_BYTES_MAX + 1, 100 * REQUEST_BYTES_MAX] {
        for client in [net.stranger("a"), net.client("a")] {
            let text = "x".repeat(length) + "\n{}\n";
            assert_eq!(exchange(client, text.as_bytes()), json!([[null, -32600]]));
        }
    }
}

#[test]
fn a_batch_whose_answers_grow_too_large_has_the_rest_refused() {
    let net = Net::in_memory();
    let mut client = net.client("a");
    let pay = json!({"receiver": "b", "amount": "1e9"});
    client.send(&crate::net::request("pay", pay).repeat(300));
    (0..300).for_each(|_| assert_eq!(client.answer()["result"]["status"], "failed"));
    let batch = json!(vec![json!({"jsonrpc": "2.0", "id": 1, "method": "payments"}); 300]);
    client.send(format!("{batch}\n").as_bytes());
    let answers = client.answer();
    assert!(answers[0]["result"].is_object() && answers.to_string().len() < 9 << 20);
    assert_eq!(answers[299]["error"]["code"], RpcError::BUSY);
}
