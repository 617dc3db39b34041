//! Entry points for the fuzz targets, to the parsers that otherwise need a socket.

use super::{
    http,
    rpc::{Line, write_refusal},
};
use crate::control::{
    Admit, Auth, Close, GetPayment, GetPayments, Open, PayRequest, RpcError, SetFee, WaitReady,
};

/// Parses a control line, reads each call's parameters as those of every method, and returns the
/// line that would refuse it.
pub fn control_line(line: &[u8]) -> Vec<u8> {
    let line = Line::parse(line);
    for call in line.requests().iter().flat_map(|request| &request.call) {
        let _ = call.params::<Auth>();
        let _ = call.params::<PayRequest>();
        let _ = call.params::<Admit>();
        let _ = call.params::<GetPayment>();
        let _ = call.params::<GetPayments>();
        let _ = call.params::<Open>();
        let _ = call.params::<Close>();
        let _ = call.params::<SetFee>();
        let _ = call.params::<WaitReady>();
    }
    let mut answer = Vec::new();
    write_refusal(&mut answer, &line, &RpcError::new(RpcError::UNAUTHORIZED, "wrong token"));
    answer
}

/// The response to the start of an HTTP request, if there is enough of it.
pub fn http_request(received: &[u8]) -> Option<String> {
    http::respond(received, || "flash_holds 0\n".into())
}
