//! Drops a file on a window, as a file manager does: the source's side of the XDND protocol, version 5.

use std::error::Error;
use std::path::Path;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ClientMessageEvent, ConnectionExt, CreateWindowAux, EventMask, PropMode, SELECTION_NOTIFY_EVENT,
    SelectionNotifyEvent, WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;

pub fn drop_file(display: &str, target: u32, file: &Path) -> Result<(), Box<dyn Error>> {
    let (x, screen) = x11rb::connect(Some(display))?;
    let atom = |name: &str| Ok::<_, Box<dyn Error>>(x.intern_atom(false, name.as_bytes())?.reply()?.atom);
    let (source, root) = (x.generate_id()?, x.setup().roots[screen].root);
    x.create_window(0, source, root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &CreateWindowAux::new())?;
    x.set_selection_owner(source, atom("XdndSelection")?, x11rb::CURRENT_TIME)?;
    let send = |name: &str, [a, b, c, d]: [u32; 4]| {
        let message = ClientMessageEvent::new(32, target, atom(name)?, [source, a, b, c, d]);
        Ok::<_, Box<dyn Error>>(x.send_event(false, target, EventMask::NO_EVENT, message)?.check()?)
    };
    send("XdndEnter", [5 << 24, atom("text/uri-list")?, 0, 0])?;
    send("XdndPosition", [0, 0, x11rb::CURRENT_TIME, atom("XdndActionCopy")?])?;

    loop {
        match x.wait_for_event()? {
            Event::SelectionRequest(request) => {
                let uri = format!("file://{}\r\n", file.display()).replace(' ', "%20");
                x.change_property8(
                    PropMode::REPLACE,
                    request.requestor,
                    request.property,
                    request.target,
                    uri.as_bytes(),
                )?;
                let answer = SelectionNotifyEvent {
                    response_type: SELECTION_NOTIFY_EVENT,
                    sequence: 0,
                    time: request.time,
                    requestor: request.requestor,
                    selection: request.selection,
                    target: request.target,
                    property: request.property,
                };
                x.send_event(false, request.requestor, EventMask::NO_EVENT, answer)?;
                send("XdndDrop", [0; 4])?;
            }
            Event::ClientMessage(message) if message.type_ == atom("XdndFinished")? => return Ok(()),
            _ => {}
        }
    }
}
