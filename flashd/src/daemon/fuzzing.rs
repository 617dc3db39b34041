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
        let _ = (call.params::<Auth>(), call.params::<PayRequest>(), call.params::<Admit>());
        let _ = (call.params::<GetPayment>(), call.params::<GetPayments>(), call.params::<Open>());
        let _ = (call.params::<Close>(), call.params::<SetFee>(), call.params::<WaitReady>());
    }
    let mut answer = Vec::new();
    write_refusal(&mut answer, &line, &RpcError::new(RpcError::UNAUTHORIZED, "wrong token"));
    answer
}

/// The response to the start of an HTTP request, if there is enough of it.
pub fn http_request(received: &[u8]) -> Option<String> {
    http::respond(received, || "flash_holds 0\n".into())
}
