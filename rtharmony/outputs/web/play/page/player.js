// The audio: its place, its speed and its loop.

const TICK_MS = 10; // a timer, since a hidden tab gets no animation frames and must still loop
const EARLY_S = 0.005; // a seek lands on a sample, which may lie just before the time that was asked for

export class Player {
  constructor(audio, onChange) {
    Object.assign(this, { audio, onChange, loop: null });
    audio.preservesPitch = true;
    for (const event of ["play", "pause", "seeking", "durationchange"]) audio.addEventListener(event, () => this.tick());
    audio.addEventListener("ended", () => this.loop && this.repeat().play());
  }

  get time() {
    return this.audio.currentTime + EARLY_S;
  }

  load(url) {
    return new Promise((resolve, reject) => {
      this.audio.oncanplay = resolve;
      this.audio.onerror = () => reject(new Error("the audio did not load; is `rtharmony play` still running?"));
      this.audio.src = url;
    });
  }

  // Audio that failed while the server was away is loaded again.
  async toggle() {
    if (this.audio.error) {
      const time = this.audio.currentTime;
      await this.load(this.audio.src);
      this.audio.currentTime = time;
    }
    if (!this.audio.paused) return this.audio.pause();
    await this.audio.play().catch((error) => error.name === "AbortError" || Promise.reject(error));
  }

  // To go outside the loop ends it.
  seek(time) {
    if (!this.isInLoop(time)) this.loop = null;
    this.audio.currentTime = time;
    this.tick();
  }

  setLoop(span) {
    this.loop = span;
    if (span && !this.isInLoop(this.time)) this.repeat();
    this.tick();
  }

  setSpeed(speed) {
    this.audio.defaultPlaybackRate = this.audio.playbackRate = speed;
  }

  isInLoop(time) {
    return this.loop?.start <= time && time < this.loop.end;
  }

  repeat() {
    this.audio.currentTime = this.loop.start;
    return this.audio;
  }

  tick() {
    clearTimeout(this.timer);
    if (!this.audio.paused) {
      if (this.time >= this.loop?.end) this.repeat();
      this.timer = setTimeout(() => this.tick(), TICK_MS);
    }
    this.onChange();
  }
}
