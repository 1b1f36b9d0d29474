// What DPF asks of every plug-in. Hosts find the plug-in of a saved project by the URI and the ID, so those never change.
#pragma once

#define DISTRHO_PLUGIN_BRAND "rtharmony"
#define DISTRHO_PLUGIN_NAME "rtharmony"
#define DISTRHO_PLUGIN_URI "urn:rtharmony:plugin"
#define DISTRHO_PLUGIN_CLAP_ID "rtharmony.plugin"

#define DISTRHO_PLUGIN_LV2_CATEGORY "lv2:AnalyserPlugin"
#define DISTRHO_PLUGIN_VST3_CATEGORIES "Fx|Analyzer"
#define DISTRHO_PLUGIN_CLAP_FEATURES "audio-effect", "analyzer", "note-detector", "stereo"

#define DISTRHO_PLUGIN_NUM_INPUTS 2
#define DISTRHO_PLUGIN_NUM_OUTPUTS 2
#define DISTRHO_PLUGIN_IS_RT_SAFE 1
#define DISTRHO_PLUGIN_WANT_MIDI_OUTPUT 1
#define DISTRHO_PLUGIN_WANT_TIMEPOS 1
#define DISTRHO_PLUGIN_WANT_STATE 1
#define DISTRHO_PLUGIN_WANT_FULL_STATE 1
#define DISTRHO_PLUGIN_WANT_DIRECT_ACCESS 1  // the window shows text, which parameters cannot carry

#define DISTRHO_PLUGIN_HAS_UI 1
#define DISTRHO_UI_USE_NANOVG 1
#define DISTRHO_UI_DEFAULT_WIDTH 480
#define DISTRHO_UI_DEFAULT_HEIGHT 280
