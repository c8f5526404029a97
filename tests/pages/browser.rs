//! A headless Chromium with one tab, driven over the DevTools protocol.

use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

pub const PATIENCE: Duration = Duration::from_secs(90);

const FLAGS: [&str; 10] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",
];

/// A child process that ends with the test, also when that fails.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Retries until `probe` succeeds, and fails with its last complaint.
#[track_caller]
pub fn eventually<T>(mut probe: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match probe() {
            Ok(found) => return found,
            Err(complaint) => assert!(Instant::now() < deadline, "{complaint}"),
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}

pub struct Browser {
    socket: WebSocket<TcpStream>,
    tab: Option<Value>,
    last_id: u64,
    /// The address of everything that the tab has asked for.
    pub requests: Vec<String>,
    _process: Process,
    _profile: TempDir,
}

impl Browser {
    /// Starts the browser, or says that the test is left out for want of one.
    pub fn start() -> Option<Self> {
        let program = find_chromium()?;
        let profile = TempDir::new().unwrap();
        let log_path = profile.path().join("log");
        let mut command = Command::new(&program);
        command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display()));
        #[cfg(unix)]
        if rustix::process::geteuid().is_root() {
            // Chromium refuses to start as root with its sandbox.
            command.arg("--no-sandbox");
        }
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(fs::File::create(&log_path).unwrap());
        let mut process = Process(command.spawn().unwrap_or_else(|error| panic!("{program}: {error}")));

        let address = eventually(|| {
            let log = fs::read_to_string(&log_path).unwrap_or_default();
            assert!(process.0.try_wait().unwrap().is_none(), "{program} stopped: {log}");
            let announced =
                log.split_once("DevTools listening on ws://").and_then(|(_, rest)| rest.split_once('\n'));
            announced
                .map(|(address, _)| address.trim().to_owned())
                .ok_or(format!("{program} is not listening: {log}"))
        });
        let stream = TcpStream::connect(address.split('/').next().unwrap()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let (socket, _) = tungstenite::client(format!("ws://{address}"), stream).unwrap();

        let mut browser = Self {
            socket,
            tab: None,
            last_id: 0,
            requests: Vec::new(),
            _process: process,
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({ "targetId": target, "flatten": true }));
        browser.tab = Some(attached["sessionId"].take());
        browser.call("Runtime.enable", json!({}));
        browser.call("Network.enable", json!({}));
        browser.resize(1280);
        Some(browser)
    }

    /// Any exception that the page's own script lets go fails the test.
    fn try_call(&mut self, method: &str, params: Value) -> Result<Value, String> {
        self.last_id += 1;
        let mut request = json!({ "id": self.last_id, "method": method, "params": params });
        if let Some(tab) = &self.tab {
            request["sessionId"] = tab.clone();
        }
        self.socket.send(Message::text(request.to_string())).unwrap();
        loop {
            let Message::Text(text) = self.socket.read().unwrap() else { continue };
            let mut reply: Value = serde_json::from_str(&text).unwrap();
            assert_ne!(reply["method"], "Runtime.exceptionThrown", "{reply}");
            if reply["method"] == "Network.requestWillBeSent" {
                self.requests.extend(reply["params"]["request"]["url"].as_str().map(str::to_owned));
            } else if reply["id"] == self.last_id {
                let failed = reply.get("error").or(reply["result"].get("exceptionDetails")).is_some();
                return if failed { Err(format!("{request}: {reply}")) } else { Ok(reply["result"].take()) };
            }
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.try_call(method, params).unwrap()
    }

    fn try_evaluate(&mut self, expression: &str) -> Result<Value, String> {
        let params = json!({ "expression": expression, "returnByValue": true });
        Ok(self.try_call("Runtime.evaluate", params)?["result"]["value"].take())
    }

    #[track_caller]
    pub fn evaluate(&mut self, expression: &str) -> Value {
        self.try_evaluate(expression).unwrap()
    }

    #[track_caller]
    pub fn wait_for(&mut self, expression: &str, expected: Value) {
        eventually(|| match self.try_evaluate(expression)? {
            found if found == expected => Ok(()),
            found => Err(format!("{expression} is {found}, not {expected}")),
        });
    }

    /// Waits until the visible elements that `selector` picks hold exactly these texts.
    #[track_caller]
    pub fn wait_for_texts(&mut self, selector: &str, expected: &[&str]) {
        self.wait_for(
            &format!("{}.map((element) => element.textContent)", visible(selector)),
            json!(expected),
        );
    }

    #[track_caller]
    pub fn wait_for_count(&mut self, selector: &str, expected: usize) {
        self.wait_for(&format!("{}.length", visible(selector)), json!(expected));
    }

    /// Loads the page afresh, even if only its fragment differs from the present one's.
    pub fn open(&mut self, url: &str) {
        for url in ["about:blank", url] {
            let reply = self.call("Page.navigate", json!({ "url": url }));
            assert!(reply.get("errorText").is_none(), "{url}: {reply}");
            let is_loaded = "[location.protocol === 'about:', document.readyState]";
            self.wait_for(is_loaded, json!([url == "about:blank", "complete"]));
        }
    }

    pub fn click(&mut self, selector: &str) {
        self.evaluate(&format!("{}[0].click()", visible(selector)));
    }

    /// Sets an input or a list as a user would.
    pub fn fill(&mut self, selector: &str, text: &str) {
        self.evaluate(&format!(
            "{{ const field = {}[0]; field.value = {}; \
             for (const name of ['input', 'change']) field.dispatchEvent(new Event(name)); }}",
            visible(selector),
            json!(text)
        ));
    }

    /// Drags through these shares of an element's width and height, with the mouse or a finger.
    pub fn drag(&mut self, selector: &str, path: &[(f64, f64)], is_touch: bool) {
        let element = format!("{}[0]", visible(selector));
        let frame = self.evaluate(&format!(
            "({element}.scrollIntoView({{block: 'center'}}), {element}.getBoundingClientRect().toJSON())"
        ));
        let [left, top, width, height] =
            ["left", "top", "width", "height"].map(|side| frame[side].as_f64().unwrap());
        let last = path.len();
        for (nth, (across, down)) in path.iter().chain(path.last()).enumerate() {
            let (x, y, phase) =
                (left + across * width, top + down * height, usize::from(nth > 0) + usize::from(nth == last));
            if is_touch {
                let (kind, points) = (
                    ["touchStart", "touchMove", "touchEnd"][phase],
                    vec![json!({ "x": x, "y": y }); usize::from(phase < 2)],
                );
                self.call("Input.dispatchTouchEvent", json!({ "type": kind, "touchPoints": points }));
            } else {
                let (kind, buttons) =
                    (["mousePressed", "mouseMoved", "mouseReleased"][phase], u8::from(phase < 2));
                self.call(
                    "Input.dispatchMouseEvent",
                    json!({ "type": kind, "x": x, "y": y, "button": "left", "buttons": buttons }),
                );
            }
        }
    }

    /// Presses a key on whatever has the focus.
    pub fn press(&mut self, key: &str, with_shift: bool) {
        let text = if key == "Enter" { "\r" } else { "" };
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({ "type": kind, "key": key, "text": text, "modifiers": 8 * u8::from(with_shift) }),
            );
        }
    }

    /// Saves the page in both themes, if `SHAPESTREAM_PICTURES` names a folder.
    pub fn photograph(&mut self, name: &str) {
        let Some(folder) = env::var_os("SHAPESTREAM_PICTURES") else { return };
        for theme in ["dark", "light"] {
            self.call(
                "Emulation.setEmulatedMedia",
                json!({ "features": [{ "name": "prefers-color-scheme", "value": theme }] }),
            );
            std::thread::sleep(Duration::from_millis(700));
            let size = self.evaluate("[innerWidth, Math.min(2400, document.documentElement.scrollHeight)]");
            let clip = json!({ "x": 0, "y": 0, "width": size[0], "height": size[1], "scale": 1 });
            let shot =
                self.call("Page.captureScreenshot", json!({ "clip": clip, "captureBeyondViewport": true }));
            let png = BASE64_STANDARD.decode(shot["data"].as_str().unwrap()).unwrap();
            fs::write(std::path::Path::new(&folder).join(format!("{name}-{theme}.png")), png).unwrap();
        }
    }

    fn resize(&mut self, width: u32) {
        let metrics = json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    /// The share of its drawing's height that the first such path spans.
    pub fn height_share(&mut self, selector: &str) -> f64 {
        let share = "((path) => path.getBBox().height / path.ownerSVGElement.viewBox.baseVal.height)";
        self.evaluate(&format!("{share}({}[0])", visible(selector))).as_f64().unwrap()
    }

    /// Fails if markup that a test put in a key or a name became an element or ran.
    #[track_caller]
    pub fn assert_no_injection(&mut self) {
        assert_eq!(
            self.evaluate("[document.querySelectorAll('img').length, 'injected' in window]"),
            json!([0, false])
        );
    }

    #[track_caller]
    pub fn assert_fits_a_phone(&mut self) {
        self.resize(360);
        self.wait_for("[innerWidth, document.documentElement.scrollWidth <= innerWidth]", json!([360, true]));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Closed in order, Chromium stops writing to its profile before that is removed.
        let _ = self.socket.send(Message::text(json!({ "id": 0, "method": "Browser.close" }).to_string()));
        while self.socket.read().is_ok() {}
    }
}

fn visible(selector: &str) -> String {
    format!(
        "[...document.querySelectorAll({})].filter((element) => element.checkVisibility())",
        json!(selector)
    )
}

fn find_chromium() -> Option<String> {
    let runs = |name: &&str| {
        Command::new(name).arg("--version").output().is_ok_and(|output| output.status.success())
    };
    let on_path =
        || ["chromium", "chromium-browser", "google-chrome"].into_iter().find(runs).map(str::to_owned);
    let found = env::var("CHROMIUM").ok().filter(|path| !path.is_empty()).or_else(on_path);
    if found.is_none() {
        let need = "needs Chromium: run scripts/install-browser, or set CHROMIUM to a browser's path";
        assert!(env::var_os("SHAPESTREAM_REQUIRE_TOOLS").is_none(), "this test {need}");
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let _ = writeln!(std::io::stderr(), "left out {test}, which {need}");
    }
    found
}
