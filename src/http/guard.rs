//! Keeps out strangers, and web pages that a user's browser runs for them.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use super::settings::{Settings, is_loopback};

/// These hold no data, so they need no token.
const OPEN_PATHS: [&str; 2] = ["/", "/healthz"];

/// An error reply: `{"error": "what is wrong; what to do"}`.
#[derive(Debug)]
pub(crate) struct Refusal {
    status: StatusCode,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        Self { status, message: message.to_string() }
    }

    #[cfg(feature = "serve")]
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let body = format!("{}\n", serde_json::json!({ "error": self.message }));
        let mut response = (self.status, [(header::CONTENT_TYPE, "application/json")], body).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

struct Guard {
    settings: Settings,
    answers_to_any_name: bool,
}

pub(super) fn guarded(routes: Router, settings: Settings, address: SocketAddr) -> Router {
    // A server on a network goes by names that we cannot know, and its token stops a rebound page.
    let answers_to_any_name =
        !is_loopback(address) && settings.token.is_some() && settings.allowed_hosts.is_empty();
    routes.layer(middleware::from_fn_with_state(Arc::new(Guard { settings, answers_to_any_name }), admit))
}

async fn admit(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Result<Response, Refusal> {
    guard.check_host(request.headers())?;
    let guest = guard.check_origin(request.headers())?;
    let mut response = if guest.is_some() && request.method() == Method::OPTIONS {
        let allowed = "authorization, content-encoding, content-type, idempotency-key, last-event-id";
        (
            StatusCode::NO_CONTENT,
            [
                (header::ACCESS_CONTROL_ALLOW_HEADERS, allowed),
                (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, DELETE"),
            ],
        )
            .into_response()
    } else if let Err(refusal) = guard.check_token(&request) {
        refusal.into_response()
    } else {
        next.run(request).await
    };
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.extend(guest.map(|origin| (header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
    Ok(response)
}

/// A header's text. One that is not ASCII reads as empty, which matches nothing.
fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or(""))
}

impl Guard {
    /// A page whose name was rebound to this machine is its own origin, and only `Host` shows it.
    fn check_host(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let Some(host) = text(headers, "host") else { return Ok(()) };
        let is_ours = |name: &str| {
            name.eq_ignore_ascii_case("localhost")
                || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
                || self.settings.allowed_hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(name))
        };
        if self.answers_to_any_name || host.parse::<Authority>().is_ok_and(|host| is_ours(host.host())) {
            return Ok(());
        }
        let message = format!("this server does not answer to {host:?}; add the name with --allow-host");
        Err(Refusal::new(StatusCode::FORBIDDEN, message))
    }

    /// Gives the origin if it is another site's, and allowed.
    fn check_origin(&self, headers: &HeaderMap) -> Result<Option<HeaderValue>, Refusal> {
        let is_own = match text(headers, "origin") {
            Some(origin)
                if self.settings.allowed_origins.iter().any(|it| it.eq_ignore_ascii_case(origin)) =>
            {
                return Ok(headers.get(header::ORIGIN).cloned());
            }
            Some(origin) => (origin.split_once("://").zip(text(headers, "host")))
                .is_some_and(|((_, authority), host)| authority.eq_ignore_ascii_case(host)),
            // An image or a script tag sends no origin. Following a link here is harmless.
            None => {
                !matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site"))
                    || text(headers, "sec-fetch-dest") == Some("document")
            }
        };
        let message = "pages of other origins are refused; add yours with --allow-origin";
        if is_own { Ok(None) } else { Err(Refusal::new(StatusCode::FORBIDDEN, message)) }
    }

    fn check_token(&self, request: &Request) -> Result<(), Refusal> {
        /// A browser's `EventSource` and `WebSocket` cannot send a header.
        #[derive(Deserialize)]
        struct InQuery {
            access_token: String,
        }

        let Some(token) = &self.settings.token else { return Ok(()) };
        if OPEN_PATHS.contains(&request.uri().path())
            || text(request.headers(), "authorization").is_some_and(|offered| token.is_borne_by(offered))
            || Query::<InQuery>::try_from_uri(request.uri()).is_ok_and(|query| token.is(&query.access_token))
        {
            return Ok(());
        }
        let message = "the token is missing or wrong; send the header `Authorization: Bearer TOKEN`";
        Err(Refusal::new(StatusCode::UNAUTHORIZED, message))
    }
}
