"""A backend that adds passkeys to its password login, over HTTP and without Keyloom's SDK.

docs/start/http-guide.md explains each step. Everything is in memory.
"""

import hashlib
import hmac
import http.client
import json
import logging
import os
import re
import secrets
import sys
import time
import uuid
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Lock
from urllib.parse import urlsplit

KEYLOOM_URL = urlsplit(os.environ.get("KEYLOOM_URL", "http://localhost:3000").rstrip("/"))
KEYLOOM_APP = os.environ.get("KEYLOOM_APP", "shop")
KEYLOOM_KEY = os.environ.get("KEYLOOM_KEY")
PORT = int(os.environ.get("PORT", "5173"))

PAYMENT_SCOPE = "payment:write"
PRICE_IN_CENTS = 1250
MAX_BODY_BYTES = 10_000
KEYLOOM_TIMEOUT_SECONDS = 10
# Together these stay under the five seconds in which an ended session must be logged out.
STATUS_FRESH_SECONDS = 3
STATUS_TIMEOUT_SECONDS = 1.5


# What the page is told when its request is refused.


class Refusal(Exception):
    """A response to send. Any other exception is this backend's own trouble, and becomes a 500."""

    def __init__(self, status, message, headers=None, **fields):
        super().__init__(message)
        self.status = status
        self.headers = headers or {}
        self.body = {**fields, "message": message}


def missing_token():
    challenge = {"WWW-Authenticate": "Bearer"}
    return Refusal(401, "The request has no access token.", challenge, code="unauthorized")


def invalid_token():
    """Makes the browser SDK renew its token and repeat the request."""
    challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
    message = "The access token is invalid, has expired, or its session has ended."
    return Refusal(401, message, challenge, code="unauthorized")


def step_up_required(scope, metadata):
    """Makes the browser SDK have `metadata` approved and repeat the request."""
    value = f'Bearer error="insufficient_user_authentication", scope="{scope}"'
    challenge = {"WWW-Authenticate": value}
    message = f"This needs a step-up to {scope}."
    return Refusal(401, message, challenge, code="step_up_required", metadata=metadata)


def unavailable():
    """The page takes a 503 to mean that nothing was done, so never send it after a charge."""
    message = "This cannot be done at the moment. Try again in a minute."
    return Refusal(503, message, {"Retry-After": "60"}, code="unavailable")


# Calls to Keyloom.


class Outage(Exception):
    """Keyloom could not be reached, or could not answer for now."""


class KeyloomError(Exception):
    """Keyloom refused a call."""

    def __init__(self, status, body):
        super().__init__(f"{status} {body}")
        self.status = status
        self.code = body["code"]
        self.message = body["message"]
        self.cause = body.get("cause")

    def passed_on(self):
        return Refusal(self.status, self.message, code=self.code)


def call_keyloom(method, route, body=None, timeout=KEYLOOM_TIMEOUT_SECONDS):
    """Calls a route of the management API, and returns the response's body."""
    is_https = KEYLOOM_URL.scheme == "https"
    connect = http.client.HTTPSConnection if is_https else http.client.HTTPConnection
    connection = connect(KEYLOOM_URL.netloc, timeout=timeout)
    path = f"{KEYLOOM_URL.path}/v2/session/apps/{KEYLOOM_APP}/{route}"
    headers = {"Authorization": f"Bearer {KEYLOOM_KEY}", "Content-Type": "application/json"}
    try:
        connection.request(method, path, body and json.dumps(body), headers)
        response = connection.getresponse()
        answer = json.load(response)
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise Outage(repr(error)) from error
    finally:
        connection.close()
    if response.status < 300:
        return answer
    # An error without a request id comes from a proxy in front of Keyloom.
    if response.status >= 500 or not isinstance(answer, dict) or "request_id" not in answer:
        raise Outage(f"status {response.status}")
    raise KeyloomError(response.status, answer)


def hand_over(user):
    """Finds or creates the user in Keyloom, and makes their login token."""
    body = {
        "external_id": user.id,
        "email": user.email,
        "email_verified": False,
        "profile": {"email": user.email},
    }
    try:
        return call_keyloom("POST", "hand_overs", body)
    except KeyloomError as error:
        if error.code == "user_suspended":
            message = "This account has been suspended. Contact support."
            raise Refusal(403, message, code=error.code) from error
        if error.code in ("invalid_identifier", "identifier_already_exists"):
            raise error.passed_on() from error
        raise


def redeem(route, body):
    """Spends a sign-in or an approval. Only the customer's own faults are passed on to them."""
    try:
        return call_keyloom("POST", route, body)
    except KeyloomError as error:
        # A wrong key of ours has the same codes as a customer's bad token, but not this cause.
        is_about_token = error.cause == "access_token"
        if is_about_token and error.code == "unauthorized":
            raise invalid_token() from error
        if is_about_token or error.code in ("token_mismatch", "token_reused"):
            raise error.passed_on() from error
        raise


def require_approval(token, keyloom_user_id, scope, metadata):
    """Requires that this user has approved exactly this metadata, and spends the approval."""
    claims = call_keyloom("POST", "introspect", {"token": token})
    if not claims["active"]:
        raise invalid_token()
    # Before redeeming: Keyloom does not know whose cookie came with the token.
    if claims["sub"] != keyloom_user_id:
        raise Refusal(403, "The access token is another user's.", code="token_mismatch")
    try:
        redeem("grants/redeem", {"access_token": token, "scope": scope, "metadata": metadata})
    except Refusal as refusal:
        if refusal.body["code"] == "insufficient_scope":
            raise step_up_required(scope, metadata) from refusal
        raise


# This backend's own users and sessions.


@dataclass
class User:
    id: str
    email: str
    salt: bytes
    password_hash: bytes
    # By idempotency key. A database would hold the key in a unique column.
    payments: dict = field(default_factory=dict)
    payment_lock: Lock = field(default_factory=Lock)


@dataclass
class Session:
    user: User
    keyloom_user_id: str
    keyloom_session_id: str
    # What Keyloom said last: pending, active or ended.
    status: str
    asked_at: float = float("-inf")
    status_lock: Lock = field(default_factory=Lock)

    def current_status(self):
        """Asks Keyloom, unless it was asked just now. In an outage the status stays as it was."""
        # Requests that arrive together wait for one answer, and answers cannot overtake each other.
        with self.status_lock:
            is_fresh = time.monotonic() - self.asked_at < STATUS_FRESH_SECONDS
            if self.status == "ended" or (self.status == "active" and is_fresh):
                return self.status
            asked_at = time.monotonic()
            route = f"sessions/{self.keyloom_session_id}"
            try:
                self.status = call_keyloom("GET", route, timeout=STATUS_TIMEOUT_SECONDS)["status"]
            except Outage as outage:
                logging.warning("Ended sessions go unnoticed until Keyloom is back: %s", outage)
            self.asked_at = asked_at
            return self.status


users_by_email = {}
users_by_id = {}
sessions_by_cookie = {}


def hash_password(password, salt):
    return hashlib.scrypt(password.encode(errors="surrogatepass"), salt=salt, n=2**14, r=8, p=1)


def check_password(fields):
    """Returns the user. A new address signs up."""
    email, password = fields.get("email"), fields.get("password")
    email = email.strip().lower() if isinstance(email, str) else ""
    is_email = len(email) <= 254 and email.isprintable() and re.fullmatch(r"\S+@\S+\.\S+", email)
    if not is_email or not password or not isinstance(password, str):
        raise Refusal(400, "Give an email address and a password.")
    if email not in users_by_email:
        salt = secrets.token_bytes(16)
        newcomer = User(str(uuid.uuid4()), email, salt, hash_password(password, salt))
        # Of two sign-ups that race, the first wins.
        users_by_email.setdefault(email, newcomer)
    user = users_by_email[email]
    if not hmac.compare_digest(hash_password(password, user.salt), user.password_hash):
        raise Refusal(401, "The password is wrong.")
    users_by_id[user.id] = user
    return user


def start_session(request, session):
    cookie = secrets.token_urlsafe(32)
    sessions_by_cookie[cookie] = session
    request.response_headers["Set-Cookie"] = f"shop={cookie}; Path=/; HttpOnly; SameSite=Strict"


def end_session(request):
    sessions_by_cookie.pop(request.cookie(), None)


def require_login(request):
    session = sessions_by_cookie.get(request.cookie())
    status = session.current_status() if session else "ended"
    if status == "ended":
        end_session(request)
    if status != "active":
        raise Refusal(401, "Log in first.")
    return session


def price_order(fields):
    """The page says how many, and only the server says what they cost."""
    quantity = fields.get("quantity")
    if type(quantity) is not int or not 1 <= quantity <= 99:
        raise Refusal(400, "Order between 1 and 99.")
    euros, cents = divmod(quantity * PRICE_IN_CENTS, 100)
    return {"item": f"{quantity} × coffee beans", "amount": f"{euros}.{cents:02} EUR"}


# The routes. Each returns the body of a 200.


def log_in_with_password(request):
    user = check_password(request.fields)
    # First, so that a suspension or an outage leaves no session behind.
    handed = hand_over(user)
    start_session(request, Session(user, handed["user_id"], handed["session_id"], "pending"))
    return {"token": handed["challenge_token"]}


def log_in_with_passkey(request):
    login = redeem("logins/redeem", {"access_token": request.access_token()})
    user = users_by_id.get(login["external_id"])
    if not user:
        raise Refusal(403, "This account no longer exists.")
    start_session(request, Session(user, login["user_id"], login["session_id"], "active"))
    return {}


def log_out(request):
    end_session(request)
    return {}


def show_account(request):
    session = require_login(request)
    return {
        "email": session.user.email,
        "payments": list(session.user.payments.values()),
        "sessionId": session.keyloom_session_id,
    }


def pay(request):
    session = require_login(request)
    order = price_order(request.fields)
    key = request.headers.get("Idempotency-Key")
    if not key:
        raise Refusal(400, "A payment needs an Idempotency-Key.")
    # A retry that overtakes the first try waits here, and then finds its payment.
    with session.user.payment_lock:
        paid = session.user.payments.get(key)
        if paid:
            message = f"Your payment of {paid['amount']} had gone through. It was charged once."
            return {"message": message}
        require_approval(request.access_token(), session.keyloom_user_id, PAYMENT_SCOPE, order)
        session.user.payments[key] = order
    return {"message": f"You paid {order['amount']}."}


ROUTES = {
    ("POST", "/login"): log_in_with_password,
    ("POST", "/login/passkey"): log_in_with_passkey,
    ("POST", "/logout"): log_out,
    ("GET", "/me"): show_account,
    ("POST", "/pay"): pay,
}


# What a web framework would do.


class Request(BaseHTTPRequestHandler):
    timeout = 30

    def cookie(self):
        found = re.search(r"(?:^|; )shop=([\w-]+)", self.headers.get("Cookie", ""))
        return found and found[1]

    def access_token(self):
        found = re.fullmatch(r"Bearer +(\S+)", self.headers.get("Authorization", ""), re.IGNORECASE)
        if not found:
            raise missing_token()
        # Keyloom would refuse an oversized body as our mistake.
        if not re.fullmatch(r"[\w.-]{1,16384}", found[1], re.ASCII):
            raise invalid_token()
        return found[1]

    def read_fields(self):
        length = self.headers.get("Content-Length", "0")
        if not re.fullmatch(r"[0-9]{1,18}", length):
            raise Refusal(400, "Content-Length must be a number.")
        if int(length) > MAX_BODY_BYTES:
            raise Refusal(413, "The body is too large.")
        try:
            fields = json.loads(self.rfile.read(int(length)) or "{}")
        except (OSError, ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise Refusal(400, "The body must be a JSON object.")
        # Another site's form cannot send this type.
        if fields and self.headers.get_content_type() != "application/json":
            raise Refusal(415, "Content-Type must be application/json.")
        return fields

    def serve(self):
        self.response_headers = {}
        try:
            self.fields = self.read_fields()
            route = ROUTES.get((self.command, self.path.partition("?")[0]))
            if not route:
                raise Refusal(404, "There is no such route.")
            response = 200, self.response_headers, route(self)
        except Refusal as refusal:
            response = refusal.status, refusal.headers, refusal.body
        except Outage as outage:
            logging.warning("Keyloom is unavailable: %s", outage)
            refusal = unavailable()
            response = refusal.status, refusal.headers, refusal.body
        except Exception:
            logging.exception("A request failed.")
            response = 500, {}, {"message": "Something went wrong."}
        self.respond(*response)

    def respond(self, status, headers, body):
        payload = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(payload)))
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(payload)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_HEAD = serve


class Server(ThreadingHTTPServer):
    request_queue_size = 128


if __name__ == "__main__":
    if not KEYLOOM_KEY:
        sys.exit("Set KEYLOOM_KEY to a management key with the role backend.")
    with Server(("127.0.0.1", PORT), Request) as server:
        print(f"The backend is at http://localhost:{PORT}", flush=True)
        server.serve_forever()
