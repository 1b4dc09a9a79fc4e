// A class with a signal and a slot, for qt.cc.
#pragma once

#include <QObject>
#include <string>

class Sender : public QObject {
  Q_OBJECT

 public:
  Q_INVOKABLE static void measure(const std::string& text, std::size_t* size) {
    *size = text.size();
  }

 Q_SIGNALS:
  void sent(std::string text);
};
