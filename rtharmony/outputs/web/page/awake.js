// Keeps the screen on. Browsers offer wake locks only to https and localhost, and a phone gets this page over plain
// http, so there a blank video plays instead. Chromium stays awake for a muted one that covers much of the window.
// Safari wants a sound track too, which it lets only a tap start.

function holdWakeLock(otherwise) {
  const request = () => document.hidden || navigator.wakeLock.request("screen").catch(otherwise);
  document.addEventListener("visibilitychange", request); // hiding the page releases the lock
  request();
}

function playBlankVideo(button) {
  if (document.querySelector("video")) return;
  const canvas = Object.assign(document.createElement("canvas"), { width: 16, height: 16 });
  const paint = () => canvas.getContext("2d", { alpha: false }).fillRect(0, 0, 16, 16);
  paint();
  setInterval(paint, 1000); // a canvas makes a frame only when it is painted
  const stream = canvas.captureStream();
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true, srcObject: stream });
  document.body.prepend(video);
  const play = () => document.hidden || video.play().catch(() => (button.hidden = false));
  document.addEventListener("visibilitychange", play);
  play();

  button.hidden = false;
  let sound;
  button.onclick = () => {
    sound ??= new AudioContext().createMediaStreamDestination();
    video.srcObject = new MediaStream([...stream.getTracks(), ...sound.stream.getTracks()]);
    video.muted = false;
    button.hidden = true;
    play();
  };
}

export function stayAwake(button) {
  if (navigator.wakeLock) holdWakeLock(() => playBlankVideo(button));
  else playBlankVideo(button);
}
