//! `POST /samples`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};

use super::app::App;
use super::inbox::Answer;
use crate::http::Refusal;

pub(super) async fn post(
    State(app): State<Arc<App>>,
    uri: Uri,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Answer>, Refusal> {
    app.inbox.accept(&uri, &headers, body, &app.log).await.map(Json)
}
